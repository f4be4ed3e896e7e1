"""Matrix completion on labelled tables."""
