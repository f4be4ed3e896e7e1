"""Non-negative least squares on labelled tables."""
