"""LARS paths and sparse codes on labelled tables."""
