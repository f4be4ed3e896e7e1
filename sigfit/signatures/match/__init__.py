"""Comparing signatures with a catalogue."""
