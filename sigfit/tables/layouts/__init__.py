"""From cells to a labelled table."""
