"""Labels within one table that differ only in how they were typed."""

import re
import unicodedata
from collections import Counter
from typing import Any

from sigfit.errors import listing
from sigfit.runtime.provenance import notice


def one_spelling(groups: list[str], name: str) -> list[str]:
    """Each group in its commonest spelling. `name` is their table's."""
    return respelt(groups, usual_spellings(groups), name)


def usual_spellings(labels: list[Any]) -> dict[str, str]:
    """For each label that only retypes a commoner one, in letter case, spaces or a full stop, that one."""
    usual: dict[str, str] = {}
    texts = (label for label, _ in Counter(labels).most_common() if isinstance(label, str) and label.strip(". "))
    spelt = {label: usual.setdefault(_as_typed(label), label) for label in texts}
    return {label: common for label, common in spelt.items() if label != common}


def _as_typed(label: str) -> str:
    words = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    return re.sub(r"(?<!\d) | (?!\d)|\.$", "", words)


def respelt(labels: list[Any], spellings: dict[str, str], name: str) -> list[Any]:
    """Apply `usual_spellings`, with a notice about the table called `name`."""
    if not spellings:
        return labels
    notice(
        f"{name}: {listing(spellings)} {'is' if len(spellings) == 1 else 'are'} taken for "
        f"{listing(spellings.values())}. If they differ, rename them."
    )
    return [spellings.get(label, label) for label in labels]
