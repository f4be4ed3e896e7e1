"""From BEDPE and the VCFs of structural variants to SV32."""
