"""The reference genome, and regions of it."""
