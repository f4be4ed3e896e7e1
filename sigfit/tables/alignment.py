"""Tables are matched by label, never by position. A difference is refused by name."""

import unicodedata
from collections.abc import Iterable
from typing import TypeVar

import pandas as pd

from sigfit.channels.schemes import detect_scheme
from sigfit.errors import InputError, counted, listing
from sigfit.runtime.provenance import notice
from sigfit.tables.column_names import names_samples

Labelled = TypeVar("Labelled", pd.DataFrame, pd.Series)


def match_channels(table: Labelled, channels: pd.Index, *, role: str, other: str = "counts") -> Labelled:
    """Put the rows of `table`, the input called `role`, in the order of `channels`, the rows of `other`."""
    if table.index.equals(channels):
        return table
    own, wanted = detect_scheme(table.index), detect_scheme(channels)
    if own is not None and wanted is not None and own is not wanted:
        raise InputError(
            f"The {role} table has {own.name} channels, and the {other} table has {wanted.name}. "
            "Give tables of one scheme. `sigfit convert --scheme` adds a finer one up into a coarser."
        )
    faults = [
        f"the {lacking} table lacks {counted(len(labels), 'channel')} of the {having} table ({listing(labels)})"
        for lacking, having, labels in (
            (role, other, channels[~channels.isin(table.index)]),
            (other, role, table.index[~table.index.isin(channels)]),
        )
        if len(labels)
    ]
    if faults:
        remedy = " If absent channels had no mutations, `sigfit convert --fill-absent` adds them." if wanted else ""
        raise InputError(f"The channels do not match: {', and '.join(faults)}. Give both the same channels.{remedy}")
    return table.loc[channels]


def match_samples(
    table: Labelled, samples: pd.Index, *, role: str, other: str = "counts", extra: bool = False
) -> Labelled:
    """Give the rows of `table` for `samples`, in their order. With `extra`, further rows are left out with a notice."""
    return match_labels(table, samples, role=role, other=other, noun="sample", extra=extra)


def match_labels(
    table: Labelled, labels: pd.Index, *, role: str, other: str, noun: str, extra: bool = False
) -> Labelled:
    """Like `match_samples`, for rows of any kind. Labels are compared as text, so a file's ``7`` is a frame's 7."""
    if table.index.equals(labels):
        return table
    if noun == "sample" and isinstance(table, pd.DataFrame):
        table = _by_other_names(table, labels, role)
    own, wanted = table.index.astype(str), labels.astype(str)
    if not wanted.isin(own).all() and (other_case := respellings(own, wanted)):
        first, second = next(iter(other_case.items()))
        notice(f"The {role} table writes some {noun}s in another letter case: {first!r} is taken for {second!r}.")
        own = pd.Index([other_case.get(label, label) for label in own])
    if len(absent := wanted[~wanted.isin(own)]):
        spare = own[~own.isin(wanted)]
        instead = f" It has {listing(spare, 3)} instead." if len(spare) else ""
        raise InputError(
            f"The {role} table lacks {counted(len(absent), noun)} of the {other} table: {listing(absent)}.{instead} "
            f"Give both tables the same {noun}s, spelt alike."
        )
    if len(spare := own[~own.isin(wanted)]):
        fault = f"The {role} table has {counted(len(spare), noun)} that the {other} table lacks"
        if not extra:
            raise InputError(f"{fault}: {listing(spare)}. Give both tables the same {noun}s, spelt alike.")
        notice(f"{fault}, left out: {listing(spare)}.")
    return table.iloc[own.get_indexer(wanted)].set_axis(labels)


def _by_other_names(table: pd.DataFrame, samples: pd.Index, role: str) -> pd.DataFrame:
    """A clinical table may go by its patients, and name their samples in a later column."""
    keys = name_keys(samples)
    if keys.isin(name_keys(table.index)).any():
        return table
    for name in filter(names_samples, table.columns):
        if table[name].is_unique and keys.isin(name_keys(table[name])).all():
            notice(f"The {role} table's samples are taken from its column {name!r}.")
            return table.set_index(name).rename_axis(table.index.name)
    return table


def name_keys(labels: Iterable[object]) -> pd.Index:
    """Labels as text, without the differences that `match_labels` forgives."""
    listed = labels.tolist() if isinstance(labels, pd.Index) else labels
    return pd.Index([unicodedata.normalize("NFC", str(label)).casefold() for label in listed], dtype=object)


def refuse_row_numbers(samples: dict[str, pd.Index]) -> None:
    """Refuse row numbers that would pair samples with their neighbours: once one is removed, or from 0 against 1."""
    counting = {(own[0], len(own)) for own in samples.values() if _counts_rows(own)}
    if len(counting) > len({start for start, _ in counting}):
        sizes = ", ".join(f"{role} has {len(own):,}" for role, own in samples.items())
        raise InputError(
            f"The tables have no sample names, and differ in their rows: {sizes}. "
            "Name the samples, or give every table a row for each, with empty cells where need be."
        )
    for role, own in samples.items():
        if str(own[0]) != "0" or (numbers := list(map(str, own))) != list(map(str, range(len(own)))):
            continue
        for other, theirs in samples.items():
            names = set(map(str, theirs))
            if "0" not in names and not names <= set(numbers) and not names.isdisjoint(numbers):
                raise InputError(
                    f"The rows of {role} are numbered from 0, and those of {other} are named {listing(theirs, 3)}. "
                    f"Give {role} the same sample names or, to match by position, give arrays."
                )


def _counts_rows(labels: pd.Index) -> bool:
    return labels.step == 1 if isinstance(labels, pd.RangeIndex) else labels.equals(pd.RangeIndex(len(labels)))


def respellings(own: pd.Index, wanted: pd.Index) -> dict[str, str]:
    """Labels that differ from a wanted one only in case, or in how an accent is stored, where that is unambiguous."""
    keys = [name_keys(own), name_keys(wanted)]
    if keys[0].has_duplicates or keys[1].has_duplicates:
        return {}
    spelling = dict(zip(keys[1], wanted, strict=True))
    return {label: spelling[key] for label, key in zip(own, keys[0], strict=True) if spelling.get(key, label) != label}
