"""From calls to mutations in channels."""
