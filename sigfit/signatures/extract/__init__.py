"""Finding signatures."""
