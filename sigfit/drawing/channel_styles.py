"""How the field draws each scheme's channels: their order, groups, colours and tick labels."""

from collections.abc import Iterable
from dataclasses import dataclass

from sigfit.channels.schemes import SUBSTITUTIONS, detect_scheme

PLAIN_COLOUR = "#4477aa"
STRAND_NAMES = {"T": "Transcribed", "U": "Untranscribed", "B": "Bidirectional", "N": "Not transcribed"}
STRAND_COLOURS = {"T": "#014666", "U": "#e42926", "B": "#e6a532", "N": "#9db8a0"}


def _palette(groups: Iterable[str], colours: str) -> dict[str, str]:
    return {group: f"#{colour}" for group, colour in zip(groups, colours.split(), strict=True)}


# The colours of SBS, DBS and ID are those of COSMIC's own plots.
_LENGTHS = ("2", "3", "4", "5+")
_COLOURS = {
    **_palette(SUBSTITUTIONS, "03bdef 010101 e42926 cbcaca a2cf63 ecc7c5"),
    **_palette(
        (f"{ref}>NN" for ref in ("AC", "AT", "CC", "CG", "CT", "GC", "TA", "TC", "TG", "TT")),
        "03bdef 0366cc a2cf63 016601 ff9999 e42926 ffb266 ff8001 cc99ff 4c0199",
    ),
}
# For schemes with two tiers of headings: each section's groups, and their colours.
_SECTIONS = {
    "1 bp deletion": _palette("CT", "fdbe6f ff8002"),
    "1 bp insertion": _palette("CT", "b0dd8b 36a12e"),
    "Deletion at repeats (bp)": _palette(_LENGTHS, "fdcab5 fc8a6a f14432 bc191a"),
    "Insertion at repeats (bp)": _palette(_LENGTHS, "d0e1f2 94c4df 4a98c9 1764ab"),
    "Microhomology (bp)": _palette(_LENGTHS, "e2e2ef b6b6d8 8683bd 62409b"),
    "HD": _palette("0", "1f3a93"),
    "Loss of heterozygosity": _palette(("1", "2", "3-4", "5-8", "9+"), "545454 228b22 7d26cd cd8500 8b0a50"),
    "Heterozygous": _palette(("2", "3-4", "5-8", "9+"), "228b22 7d26cd cd8500 8b0a50"),
    "Clustered": _palette(("Del", "Tds", "Inv", "T"), "cd2626 228b22 1e6fd0 8a2be2"),
    "Non-clustered": _palette(("Del", "Tds", "Inv", "T"), "cd2626 228b22 1e6fd0 8a2be2"),
}
_ZYGOSITIES = {"homdel": "HD", "LOH": "Loss of heterozygosity", "het": "Heterozygous"}


@dataclass(frozen=True)
class ChannelStyle:
    """One bar of a profile. Neighbours with the same section and group share a heading, in the group's colour."""

    row: int
    """Its position among the labels that were given."""
    label: str
    tick: str
    group: str = ""
    """Such as ``C>A``. It is empty for labels of no known scheme."""
    colour: str = PLAIN_COLOUR
    section: str = ""
    """The heading over several groups, such as ``1 bp deletion``, in the schemes that have one."""
    strand: str = ""
    """A key of `STRAND_COLOURS`, in the schemes that have strands. A context's strands are neighbours."""


def channel_styles(labels: Iterable[object]) -> list[ChannelStyle]:
    """A style for each label, in the order of display. Labels of no known scheme keep their order."""
    texts = [str(label) for label in labels]
    scheme = detect_scheme(texts)
    if scheme is None:
        return [ChannelStyle(row, label, label) for row, label in enumerate(texts)]
    if scheme.name.startswith("SBS"):
        styles = (_substitution(row, label) for row, label in enumerate(texts))
        return sorted(styles, key=_substitution_order)
    describe = {"DBS78": _doublet, "ID83": _indel, "CN48": _copy_number, "SV32": _rearrangement}[scheme.name]
    styled = []
    for row, label in sorted(enumerate(texts), key=lambda pair: scheme.positions[pair[1]]):
        section, group, tick = describe(label)
        styled.append(ChannelStyle(row, label, tick, group, _SECTIONS.get(section, _COLOURS)[group], section))
    return styled


def _substitution(row: int, label: str) -> ChannelStyle:
    strand, _, context = label.rpartition(":")
    left, _, rest = context.rpartition("[")
    change, _, right = rest.partition("]")
    return ChannelStyle(row, label, left + change[0] + right if left else change, change, _COLOURS[change], "", strand)


def _substitution_order(style: ChannelStyle) -> tuple[str, str, str, int]:
    """Tables are sorted by the 5′ base, but profiles by the change, and then by the nearest neighbours."""
    middle = len(style.tick) // 2
    return style.group, style.tick[middle - 1 : middle + 2], style.tick, "TUBN".find(style.strand)


def _doublet(label: str) -> tuple[str, str, str]:
    return "", f"{label[:2]}>NN", label[3:]


def _indel(label: str) -> tuple[str, str, str]:
    length, kind, context, number = label.split(":")
    # A label counts the copies beside a deleted unit. Plots count the deleted one too.
    tick = str(int(number) + (kind == "Del" and context != "M")) + "+" * (number == "5")
    name = "Deletion" if kind == "Del" else "Insertion"
    if length == "1":
        return f"1 bp {name.lower()}", context, tick
    return "Microhomology (bp)" if context == "M" else f"{name} at repeats (bp)", _LENGTHS[int(length) - 2], tick


def _copy_number(label: str) -> tuple[str, str, str]:
    copies, zygosity, size = label.split(":")
    return _ZYGOSITIES[zygosity], copies, size


def _rearrangement(label: str) -> tuple[str, str, str]:
    spacing, kind, *size = label.split("_")
    return (spacing.capitalize(), kind.capitalize(), size[0]) if size else (spacing.capitalize(), "T", "Transloc.")
