"""Where COSMIC describes each of its signatures."""

import re

_HOME = "https://cancer.sanger.ac.uk/signatures"


def cosmic_page(name: str) -> str | None:
    """Versions 1 and 2 have one page for all their signatures."""
    if found := re.fullmatch(r"(SBS|DBS|ID|CN|SV)\d+[a-d]?", name):
        return f"{_HOME}/{found[1].lower()}/{name.lower()}/"
    return f"{_HOME}/signatures_v2/" if re.fullmatch(r"Signature_\d+[AB]?", name) else None
