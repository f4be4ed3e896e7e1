"""Give SGCCA's blocks the same samples, matched by name."""

from functools import reduce

import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, counted, listing
from sigfit.methods.cca.blocks import turned
from sigfit.runtime.provenance import notice
from sigfit.tables.alignment import name_keys, refuse_row_numbers, respellings


def match_blocks(tables: dict[str, pd.DataFrame], plain: list[str]) -> dict[str, pd.DataFrame]:
    """Keep the samples that every block has, in the order of the first. `plain` names the blocks that were arrays."""
    unnamed = [name for name, table in tables.items() if table.index.equals(pd.RangeIndex(len(table)))]
    if plain and len(unnamed) < len(tables):
        raise InputError(
            f"The {plain[0]} block is an array, so it has no sample names to match with those of the other blocks. "
            "Give it as a DataFrame or a Series with the samples as its index."
        )
    tables = _same_way_up(tables)
    refuse_row_numbers({name: table.index for name, table in tables.items()})
    _note_shared_columns(tables)
    tables = {name: _without_empty_rows(table, name, bool(plain)) for name, table in tables.items()}
    labels = _spelt_alike({name: as_text(table.index) for name, table in tables.items()})
    common = reduce(lambda kept, other: kept[kept.isin(other)], labels.values())
    if len(common) < 3:
        examples = "; ".join(f"{name} has {listing(own, 3)}" for name, own in labels.items())
        share = f"only {counted(len(common), 'sample')}" if len(common) else "no sample"
        raise InputError(
            f"The blocks have {share} in common: {examples}. "
            "Give each block three or more of the same samples, spelt alike, in its first column."
        )
    for name, own in labels.items():
        if len(spare := own[~own.isin(common)]):
            lacking = [other for other, theirs in labels.items() if not spare.isin(theirs).all()]
            notice(
                f"Left out {counted(len(spare), 'sample')} of the {name} block, missing from {' or '.join(lacking)}: "
                f"{listing(spare)}. That leaves {len(common):,}."
            )
    rows = {name: own.get_indexer(common) for name, own in labels.items()}
    first = next(iter(tables))
    samples = tables[first].index[rows[first]].rename(SAMPLE_HEADER)
    return {
        name: (table if labels[name].equals(common) else table.iloc[rows[name]]).set_axis(samples)
        for name, table in tables.items()
    }


def as_text(labels: pd.Index) -> pd.Index:
    """Labels are compared as text, so that a file's ``7`` is a frame's 7."""
    return pd.Index(map(str, labels.tolist()), dtype=object)


def _note_shared_columns(tables: dict[str, pd.DataFrame]) -> None:
    """Two tables of genes by samples match both ways, and would be related over their genes."""
    first, *others = sorted((table.columns for table in tables.values()), key=len)
    judged = first[:50]
    if judged.inferred_type == "string" and all(2 * other.isin(judged).sum() > len(judged) > 2 for other in others):
        notice(
            f"The blocks share their columns ({listing(first, 3)}) as well as rows. The rows are taken for the "
            "samples. If the columns are the samples, swap them with `sigfit convert --transpose`."
        )


def _spelt_alike(labels: dict[str, pd.Index]) -> dict[str, pd.Index]:
    """Names that differ only in letter case take the spelling of the first block."""
    (_, wanted), *others = labels.items()
    for name, own in others:
        if not wanted.isin(own).all() and (respelt := respellings(own, wanted)):
            theirs, ours = next(iter(respelt.items()))
            notice(f"The {name} table writes some samples in another letter case: {theirs!r} is taken for {ours!r}.")
            labels[name] = pd.Index([respelt.get(label, label) for label in own], dtype=object)
    return labels


def _same_way_up(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Expression usually comes as genes by samples. Turn a block if only its columns are the others' samples."""

    def meets(axis: pd.Index, samples: pd.Index) -> bool:
        return bool(name_keys(axis).isin(samples).any())

    for anchor in next(iter(tables.values())).axes:
        samples = name_keys(anchor)
        turn = [name for name, table in tables.items() if not meets(table.index, samples)]
        if all(
            tables[name].columns.inferred_type == "string" and meets(tables[name].columns, samples) for name in turn
        ):
            if len(turn) == len(tables):
                break
            reason = "They, and not its rows, match the other blocks"
            return {name: turned(table, name, reason) if name in turn else table for name, table in tables.items()}
    return tables


def _without_empty_rows(table: pd.DataFrame, name: str, by_position: bool) -> pd.DataFrame:
    if not table.iloc[:, 0].hasnans or not (empty := table.isna().all(axis=1)).any():
        return table
    if empty.all():
        raise InputError(f"The {name} block has no values in {listing(table.columns)}. Give a table that has some.")
    fault = f"The {name} block has no values for {counted(empty.sum(), 'sample')}: {listing(table.index[empty])}."
    if by_position:  # An array of scores could not show which rows were left out.
        raise InputError(f"{fault} Remove those rows from every block.")
    notice(fault)
    return table[~empty]
