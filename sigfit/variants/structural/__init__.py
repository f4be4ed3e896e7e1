"""What copy-number segments and rearrangements share: their tables and VCFs, and their accounts."""
