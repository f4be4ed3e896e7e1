"""Counting variants."""
