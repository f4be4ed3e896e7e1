"""Attributing a table's mutations to known signatures."""
