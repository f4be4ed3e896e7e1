"""From callers' files to calls."""
