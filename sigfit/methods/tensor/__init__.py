"""Tensor models on labelled tables."""
