"""The general methods, on labelled tables."""
