"""Give the rows of a table their standard labels and order, and say what is absent or unknown."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigfit.channels.schemes import CHANNEL_HEADER, SCHEMES, Scheme, detect_scheme
from sigfit.channels.spellings import Channel, read_labels
from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice

_STRAYS = 0.1  # Up to this share, labels outside a scheme are mistakes. Beyond it, they are a scheme of the user's own.


def standard_table(
    name: str, values: NDArray[np.float64], labels: list[Any], samples: list[Any], *, known: bool, fill: bool
) -> pd.DataFrame:
    """`values` has one row for each of the distinct `labels`. `known` says that most of them name channels."""
    if known and (found := _read_scheme(name, labels)):
        values, labels = _in_order(name, values, labels, *found, fill)
    index = pd.Index(labels, name=CHANNEL_HEADER, tupleize_cols=False)
    return pd.DataFrame(np.ascontiguousarray(values), index, pd.Index(samples, tupleize_cols=False), copy=False)


def _read_scheme(name: str, labels: list[Any]) -> tuple[Scheme, list[Channel]] | None:
    reading = read_labels(labels)
    channels = [channel for channel in reading.channels if channel]
    if not channels:
        return None
    if reading.ambiguous:
        raise InputError(
            f"{name}: labels such as {listing(labels, 2)} are too few to show which base is the reference and which "
            "the alternative. Give every channel, or spell them like A[C>T]G."
        )
    standard = {channel.label for channel in channels}
    scheme = max(SCHEMES.values(), key=lambda scheme: len(standard & scheme.positions.keys()))
    strays = [
        label
        for label, channel in zip(labels, reading.channels, strict=True)
        if channel is None or channel.label not in scheme.positions
    ]
    if len(strays) > _STRAYS * len(labels):
        notice(
            f"{name} mixes {scheme.name} channels with {counted(len(strays), 'other')} ({listing(strays, 3)}), "
            "so all its labels are kept as they are."
        )
        return None
    if strays:
        absent = [label for label in scheme.labels if label not in standard]
        lacks = f", and lacks {listing(absent)}" if absent else ""
        raise InputError(
            f"{name} has {counted(len(strays), 'unknown label')} among its {scheme.name} channels "
            f"({listing(strays)}){lacks}. Correct the spelling, or remove what is not a channel."
        )
    if reading.by_coding_strand:
        notice(f"{name}: its labels were read as ICAMS's SBS192, which names each mutation by the coding strand.")
    return detect_scheme(standard) or scheme, channels


def _in_order(
    name: str, values: NDArray[np.float64], labels: list[Any], scheme: Scheme, channels: list[Channel], fill: bool
) -> tuple[NDArray[np.float64], list[str]]:
    times = Counter(channel.label for channel in channels)
    repeated = [label for label, n in times.items() if n > 1]
    if repeated and (len(set(channels)) < len(channels) or 2 * len(repeated) < len(times)):
        twice = next((channel.label for channel, n in Counter(channels).items() if n > 1), repeated[0])
        spellings = [label for label, channel in zip(labels, channels, strict=True) if channel.label == twice]
        raise InputError(f"{name} repeats the channel {twice!r}, as {listing(spellings)}. Add them up, or remove one.")
    if repeated:
        notice(
            f"{name} lists mutations on both strands. Each was added to its reverse complement, giving {scheme.name}."
        )
    if absent := [label for label in scheme.labels if label not in times]:
        remedy = "If they had no mutations, add them with `sigfit convert --fill-absent`."
        notice(
            f"{name} lacks {len(absent):,} of the {len(scheme.labels):,} {scheme.name} channels: "
            f"{listing(absent, 12)}. They are {'counted as zero.' if fill else 'left out. ' + remedy}"
        )
    kept = [label for label in scheme.labels if fill or label in times]
    if kept == [channel.label for channel in channels]:
        return values, kept
    position = {label: i for i, label in enumerate(kept)}
    ordered = np.zeros((len(kept), values.shape[1]))
    for channel, row in zip(channels, values, strict=True):
        ordered[position[channel.label]] += row
    return ordered, kept
