"""The words with which people head the columns of a table, in any case and with any punctuation."""

import re
import unicodedata

_SAMPLE = re.compile(
    r"(tumou?r)?(samples?|patients?|subjects?|donors?|specimens?)(ids?|names?|barcodes?)?"
    r"|ids?|names?|rownames?|barcode|tumou?r(id|name)|caseid"
)
_CHANNEL = re.compile(
    r"(somatic)?(mut|mutation|substitution)(types?|class|contexts?)|mutation|substitution|(sub)?type"
    r"|channels?|contexts?(\d+word)?|(tri|penta)nucleotide(context)?|motif|strand"
)
_VALUE = re.compile(r"(mutation)?counts?|n|freq|frequency|values?|n?mutations|number")
_ROW_NUMBER = re.compile(r"|x|v1|index|row|rownumber|no|nr|unnamed0")
_UNKNOWN = re.compile(
    r"unknown|unk|missing|nd|nodata|indeterminate|undetermined"
    r"|not(available|applicable|assessed|determined|done|evaluated|known|performed|reported|tested)"
)
TOTALS = frozenset({"total", "totals", "sum", "sums", "grand total", "all", "summe", "gesamt", "totale", "totaal"})
_PADDING = " \t\r\n\v\f\xa0\u2009\u202f\u3000\u200b\ufeff"


def tidy(label: object) -> object:
    """A label without the spaces, visible or not, around it."""
    return label.strip(_PADDING) if isinstance(label, str) else label


def all_tidy(labels: list[str]) -> bool:
    """Whether no label is empty or has spaces around it. A wide table's are too many to look at one by one."""
    joined = "".join(labels)
    return all(labels) and (
        not any(space in joined for space in _PADDING) or [label.strip(_PADDING) for label in labels] == labels
    )


def file_label(cell: str) -> str:
    """A label from a file, with its accents stored one way: macOS and Windows differ."""
    return unicodedata.normalize("NFC", str(cell).strip(_PADDING))


def _letters(word: object) -> str:
    return re.sub(r"[\W_]", "", str(word)[:60].lower())


def names_samples(word: object) -> bool:
    return bool(_SAMPLE.fullmatch(_letters(word)))


def names_patients(word: object) -> bool:
    """Such a column may name the samples, but one patient can have several."""
    return names_samples(word) and _letters(word).startswith(("patient", "subject", "donor", "case"))


def names_channels(word: object) -> bool:
    return bool(_CHANNEL.fullmatch(_letters(word)))


def names_labels(word: object) -> bool:
    return names_samples(word) or names_channels(word)


def names_values(word: object) -> bool:
    return bool(_VALUE.fullmatch(_letters(word)))


def names_row_numbers(word: object) -> bool:
    return bool(_ROW_NUMBER.fullmatch(_letters(word)))


def names_unknown(word: object) -> bool:
    return bool(_UNKNOWN.fullmatch(_letters(word)))


def allele_role(word: object) -> str:
    """``r`` for a column of reference bases, ``a`` for one of alternative bases, and otherwise nothing."""
    letters = _letters(word)
    if re.match(r"ref|from$|wt$|wildtype|original", letters):
        return "r"
    return "a" if re.match(r"alt|var|to$|mut$|mutant|mutated|tumou?r.*allele", letters) else ""


def names_total(word: object) -> bool:
    return isinstance(word, str) and word.lower().rstrip(": ") in TOTALS
