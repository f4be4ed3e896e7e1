"""The limits on files of variants. There is none on their size or their number of records."""

MAX_LINE = 16 << 20  # Bytes. A VCF of 100,000 samples needs about a third of that.
MAX_HEADER = 128 << 20  # Bytes before the first record, enough to declare two million contigs.
EXPANSION_ALLOWANCE = 32 << 20  # Up to this size a compressed file may expand by any ratio.
MAX_SAMPLES = 100_000
MAX_CONTIGS = 1 << 23
MAX_POSITION = 1 << 36
MAX_SCANNED = 4_000_000  # The substitutions of one sample, which are held at once to find its clusters.
MAX_ALTERNATIVES = 255  # In one record.
MAX_ALLELE = 1_000  # Bases. A longer change is a structural variant.
