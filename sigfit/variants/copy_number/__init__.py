"""From allele-specific copy-number segments to CN48."""
