"""Sparse CCA on labelled tables."""
