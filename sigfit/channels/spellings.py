"""Read other tools' names for channels as SigProfiler's."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sigfit.channels.schemes import SCHEMES, detect_scheme

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
_STRAND_WORDS = {"TRANSCRIBED": "T", "UNTRANSCRIBED": "U"}
# Where a bare word has its reference (r), its alternative (a), and its 5′ (l) and 3′ (t) bases.
_ICAMS_WORDS = ("lrta", "llrtta")
_WORD_ORDERS = (*_ICAMS_WORDS, "ralt", "ralltt", "lrat", "llratt", "rraa")


class Channel(NamedTuple):
    label: str
    flipped: bool = False  # It was named by the other strand.


@dataclass(frozen=True)
class Reading:
    """The channel that each label names, or None."""

    channels: tuple[Channel | None, ...]
    ambiguous: bool = False
    by_coding_strand: bool = False

    @property
    def n_distinct(self) -> int:
        return len({channel.label for channel in self.channels if channel})


def read_labels(labels: Sequence[Any]) -> Reading:
    """Read distinct labels together: ``ACAG`` is ``A[C>G]A`` to ICAMS and ``A[A>C]G`` to SignatureAnalyzer."""
    texts = [_text(label) for label in labels]
    spelt = Reading(tuple(map(_spelt_out, texts)))
    if sum(map(bool, halved := tuple(map(_halved, texts)))) > sum(map(bool, spelt.channels)):
        spelt = Reading(halved)
    words = [re.sub(r"[ ._]", "", text) if re.fullmatch(r"[ACGT ._]{4,11}", text) else "" for text in texts]
    reading = _read_words(words) if sum(map(bool, words)) > sum(map(bool, spelt.channels)) else spelt
    # A few names such as A_C or ACTA may well be samples or genes.
    evident = reading.n_distinct >= 6 or any(
        c and re.search("[>:]", t) for c, t in zip(spelt.channels, texts, strict=True)
    )
    return reading if evident else Reading((None,) * len(texts))


def _halved(text: str) -> Channel | None:
    """sigLASSO's ``AC>AA`` for ``A[C>A]A``. Over half of its labels are doublets too, so only the set can tell."""
    found = re.fullmatch(r"(\w)(\w) ?(?:-?>|[:-]) ?(\w)(\w)", text)
    return _single(*found.groups()) if found else None


def _text(label: Any) -> str:
    text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return unicodedata.normalize("NFKC", text[:80]).upper().replace("→", ">")


def _key(text: str) -> str:
    """Letters and digits only, which is also all that survives R's `make.names`."""
    return re.sub(r"^X(?=\d)|[\W_]", "", text.upper())


def indel_spellings(label: str) -> dict[str, str]:
    """An ID83 channel as other tools name it. Some count the deleted copy among the repeats."""
    length, kind, unit, repeats = label.split(":")
    size = "5+" if length == "5" else length
    open_ended = "+" if repeats == "5" else ""
    shown = f"{int(repeats) + (kind == 'Del' and unit != 'M')}{open_ended}"
    event = {"Del": "deletion", "Ins": "insertion"}[kind] + ("_with_microhomology" if unit == "M" else "")
    return {
        "PCAWG": f"{kind.upper()}_{ {'R': 'repeats', 'M': 'MH'}.get(unit, unit) }_{size}_{repeats}{open_ended}",
        "MutationalPatterns": f"{unit if length == '1' else size + 'bp'}_{event}_{shown}",
        "SignatureAnalyzer": f"{unit if length == '1' else size}{kind.lower()}{'m' * (unit == 'M')}{shown}",
    }


@cache
def _named_channels() -> dict[str, Channel]:
    names = {label: label for scheme in ("ID83", "CN48", "SV32") for label in SCHEMES[scheme].labels}
    names |= {name: label for label in SCHEMES["ID83"].labels for name in indel_spellings(label).values()}
    return {_key(name): Channel(label) for name, label in names.items()}


@lru_cache(maxsize=1 << 13)
def _spelt_out(text: str) -> Channel | None:
    """The channel of a label that can be understood by itself."""
    if named := _named_channels().get(_key(text)):
        return named
    parts = re.findall(r"[^\W_]+", text)
    if channel := _substitution(parts, text):
        return channel
    for position in (0, -1) if len(parts) > 2 else ():
        strand = _STRAND_WORDS.get(parts[position], parts[position])
        rest = parts[1:] if position == 0 else parts[:-1]
        unstranded = text.replace(parts[0], "", 1).lstrip(" :_.-") if position == 0 else text
        channel = _substitution(rest, unstranded) if strand in ("T", "U", "B", "N") else None
        # The strand is that of the pyrimidine. With a purine, tools differ on what it means.
        if channel and not channel.flipped and channel.label in SCHEMES["SBS96"].positions:
            return Channel(f"{strand}:{channel.label}")
    return None


def _substitution(parts: list[str], text: str) -> Channel | None:
    match [len(part) for part in parts]:
        case [1, 1]:
            return _single("", parts[0], parts[1], "")
        case [2, 2]:
            return _double(*parts)
        case [1, 1, 1, 1] if re.match(r"\w *-?>", text):  # C>A A_A
            return _single(parts[2], parts[0], parts[1], parts[3])
        case [1, 1, 1, 1] if re.search(r"[>\[(]", text):  # A[C>A]A
            return _single(*parts)
        case [2, 1, 1, 2]:
            return _single(*parts)
        case [2, 1, 1]:  # CA A.A
            return _single(parts[1], parts[0][0], parts[0][1], parts[2])
        case [1, 1, 3 | 5] | [2, 3 | 5]:  # C>A:ACA
            return _in_context(parts[-1], *"".join(parts[:-1]))
        case [1, 1, 3, 1, 1, 1, 1]:  # C>A ACA A[C>A]A, from COSMIC's three columns
            channel = _single(*parts[3:])
            return channel if channel == _in_context(parts[2], *parts[:2]) else None
        case [3 | 5, 1, 1]:  # ACA C>A
            return _in_context(*parts)
        case [3 | 5, 1]:  # ACA>A
            return _in_context(parts[0], parts[0][len(parts[0]) // 2], parts[1])
        case [3, 3] | [5, 5]:  # ACA>AAA
            before, after, middle = *parts, len(parts[0]) // 2
            if before[:middle] + after[middle] + before[middle + 1 :] == after:
                return _in_context(before, before[middle], after[middle])
    return None


def _in_context(context: str, ref: str, alt: str) -> Channel | None:
    middle = len(context) // 2
    return _single(context[:middle], ref, alt, context[middle + 1 :]) if context[middle] in (ref, "X") else None


def _reverse_complement(bases: str) -> str:
    return bases.translate(_COMPLEMENT)[::-1]


def _single(left: str, ref: str, alt: str, right: str) -> Channel | None:
    if ref == alt or (left + ref + alt + right).strip("ACGT"):
        return None
    if flipped := ref in "AG":
        left, ref, alt, right = map(_reverse_complement, (right, ref, alt, left))
    return Channel(f"{left}[{ref}>{alt}]{right}" if left else f"{ref}>{alt}", flipped)


def _double(ref: str, alt: str) -> Channel | None:
    for flipped, label in enumerate((f"{ref}>{alt}", f"{_reverse_complement(ref)}>{_reverse_complement(alt)}")):
        if label in SCHEMES["DBS78"].positions:
            return Channel(label, bool(flipped))
    return None


def _word(word: str, order: str) -> Channel | None:
    if len(word) != len(order):
        return None
    left, ref, alt, right = ("".join(b for b, role in zip(word, order, strict=True) if role == r) for r in "lrat")
    return _double(ref, alt) if len(ref) == 2 else _single(left, ref, alt, right)


def _read_words(words: list[str]) -> Reading:
    """Take the order of bases that explains the most words, and then the one that best fills a scheme."""
    ranked = []
    for order in _WORD_ORDERS:
        channels = tuple(_word(word, order) for word in words)
        found = [channel for channel in channels if channel]
        if len(found) >= 0.9 * sum(map(bool, words)) and (scheme := detect_scheme(c.label for c in found)):
            n_distinct = len({channel.label for channel in found})
            consistent = n_distinct == len(found) or len(found) >= 1.5 * n_distinct
            ranked.append(((len(found), consistent, n_distinct / len(scheme.labels)), order, channels))
    if not ranked:
        return Reading((None,) * len(words))
    ranked.sort(key=lambda entry: entry[0], reverse=True)
    score, order, channels = ranked[0]
    if order == "lrta" and score[0] > 96:
        # ICAMS names a stranded channel by the coding strand, so a purine puts the pyrimidine on the transcribed one.
        stranded = tuple(c and Channel(f"{'T' if c.flipped else 'U'}:{c.label}") for c in channels)
        return Reading(stranded, by_coding_strand=True)
    return Reading(channels, ambiguous=len(ranked) > 1 and ranked[1][0][:2] == score[:2] and score[2] < 1)
