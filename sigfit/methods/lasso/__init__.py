"""Sparse regression on labelled tables."""
