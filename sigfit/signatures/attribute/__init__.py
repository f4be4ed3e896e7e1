"""Attributing single variants to signatures."""
