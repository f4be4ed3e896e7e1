"""Known signatures, their causes, and the territories to which they are converted."""
