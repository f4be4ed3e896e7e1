"""`sigfit.compare`: which signatures go with a clinical variable."""
