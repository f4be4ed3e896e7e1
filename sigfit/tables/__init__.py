"""The reading and writing of tables."""
