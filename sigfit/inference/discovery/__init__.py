"""Finding signatures and their number together. docs/discovery.md describes the model and the search."""
