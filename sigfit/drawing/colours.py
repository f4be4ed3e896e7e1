"""The colours of signatures, which the figures and the page share. They go by name, so every run has the same."""

import colorsys
import re
import zlib
from collections.abc import Iterable
from itertools import groupby

import numpy as np

# The first nine are Paul Tol's muted set, which colour-blind readers can tell apart.
PALETTE = (
    *("#332288", "#88ccee", "#cc6677", "#ddcc77", "#117733", "#aa4499", "#44aa99", "#999933", "#882255"),
    *("#ee7733", "#0077bb", "#ffaabb", "#663300", "#bbdd88", "#cc3311", "#b8a9e0", "#225555", "#ffdd33", "#111111"),
)
# Related signatures share a hue, in degrees, and run from one lightness to another within each class of mutation.
_FAMILIES = (
    (210, 0.62, (0.36, 0.76), "SBS1 SBS5 ID1 ID2 CN1 CN2 CN3"),
    (186, 0.42, (0.80, 0.52), "SBS40a SBS40b SBS40c ID5"),
    (4, 0.74, (0.46, 0.73), "SBS2 SBS13 DBS11"),
    (138, 0.56, (0.29, 0.66), "SBS3 SBS8 DBS13 ID6 ID8 CN17 SV3 SV5"),
    (26, 0.50, (0.25, 0.68), "SBS4 SBS100 SBS92 SBS29 SBS109 DBS2 ID3"),
    (50, 0.95, (0.42, 0.86), "SBS7a SBS7b SBS7c SBS7d SBS38 DBS1 ID13"),
    (272, 0.55, (0.30, 0.84), "SBS6 SBS14 SBS15 SBS20 SBS44 SBS21 SBS26 DBS7 DBS10 ID7 CN25"),
    (326, 0.80, (0.42, 0.88), "SBS10a SBS10c SBS10b SBS10d SBS28 DBS3"),
    (29, 0.98, (0.54, 0.80), "SBS18 SBS36 SBS30"),
    (76, 0.62, (0.66, 0.40), "SBS17a SBS17b"),
    (170, 0.80, (0.33, 0.60), "SBS9 SBS84 SBS85"),
    (346, 0.62, (0.24, 0.44), "SBS22a SBS22b SBS22c DBS20 ID23"),
    (240, 0.85, (0.32, 0.82), "SBS31 SBS35 SBS11 SBS32 SBS87 SBS25 SBS86 SBS90 SBS99 SBS113 DBS5"),
    (300, 0.45, (0.35, 0.80), "CN4 CN5 CN6 CN7 CN8 SV4 SV6 SV9 SV12"),
    (32, 0.85, (0.36, 0.84), "CN9 CN10 CN11 CN12 CN13 CN14 CN15 CN16"),
    (190, 0.55, (0.08, 0.28), f"SBS27 SBS43 SBS95 {' '.join(f'SBS{n}' for n in range(45, 61))} DBS14 CN22 CN23 CN24"),
)
FAMILY_OF = {name: number for number, (*_, members) in enumerate(_FAMILIES) for name in members.split()}
_SPLIT = {"SBS7": "SBS7a", "SBS10": "SBS10a", "SBS17": "SBS17b", "SBS22": "SBS22a", "SBS40": "SBS40a"}
_GOLDEN_ANGLE = 137.5  # Hues that far apart never come back to the same place.


def _colour(hue: float, saturation: float, lightness: float) -> str:
    parts = colorsys.hls_to_rgb(hue % 360 / 360, lightness, saturation)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


_RELATED = {
    name: _colour(hue, saturation, lightness)
    for hue, saturation, ends, names in _FAMILIES
    for members in (list(run) for _, run in groupby(names.split(), lambda name: name[:2]))
    for name, lightness in zip(members, np.linspace(*ends, len(members)), strict=True)
}


def signature_colours(names: Iterable[object]) -> list[str]:
    """A name of the user's own gives up its usual colour only if another name here has that too."""
    texts = [str(name) for name in names]
    colours = {text: colour for text in texts if (colour := _cosmic_colour(text))}
    taken: set[int] = set()
    for text in sorted(set(texts) - set(colours), key=lambda text: (len(text), text)):
        place = _usual_place(text)
        while place in taken:
            place += 1
        taken.add(place)
        colours[text] = PALETTE[place] if place < len(PALETTE) else _spaced(place)
    return [colours[text] for text in texts]


def _cosmic_colour(name: str) -> str | None:
    name = name.replace("Signature_", "SBS")
    if colour := _RELATED.get(_SPLIT.get(name, name)):
        return colour
    return _spaced(int(found[2])) if (found := re.fullmatch(r"(SBS|DBS|ID|CN|SV)(\d{1,3})", name)) else None


def _spaced(number: int) -> str:
    return _colour(_GOLDEN_ANGLE * number, 0.36, (0.42, 0.56, 0.70)[number % 3])


def _usual_place(name: str) -> int:
    """Extracted signatures end in a letter, and others often in a number."""
    if found := re.search(r"(?:^|[\d_ a-z])([A-Z])$", name):
        return ord(found[1]) - ord("A")
    if found := re.search(r"\d{1,3}$", name):
        return int(found[0])
    return zlib.crc32(name.encode(errors="replace")) % len(PALETTE)
