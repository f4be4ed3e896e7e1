"""Which columns of a VCF are normals: by the user's word, the header, their names, or the calls themselves."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sigfit.errors import InputError, listing
from sigfit.variants.callers import germline
from sigfit.variants.callers.normal_names import by_header, likely_named, matching, plainly_named
from sigfit.variants.callers.records import Records
from sigfit.variants.callers.support import Alleles
from sigfit.variants.callers.table import Caller
from sigfit.variants.callers.verdicts import SOMATIC, Filters, record_verdicts, sample_verdicts
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.fields import Coded, Rows
from sigfit.variants.reading.header import Layout

_ENOUGH = 20_000  # Calls that settle a pair. With more columns, a quiet tumour may not have shown itself by then.


def find_normals(
    file: str, layout: Layout, caller: Caller, choices: Choices, rows: Callable[[], Iterator[Rows]]
) -> tuple[list[str], str]:
    """The columns that are no samples to count, and what to tell the user of them. `rows` reads the file afresh."""
    columns = list(layout.genotypes)
    named, tumours = matching(choices.normal, columns), matching(choices.tumour, columns)
    if named and len(named) == len(columns):
        raise InputError(f"{file} has no sample but normals. Leave the file out, or name fewer normals.")
    if len(columns) < 2:
        return [], ""
    declared, declared_tumours = by_header(layout.meta, columns)
    plain = [name for name in plainly_named(columns) if name not in declared_tumours]
    sure = [name for name in columns if name in named or (name in (*declared, *plain) and name not in tumours)]
    if 0 < len(sure) < len(columns):
        guessed = [name for name in sure if name not in (*named, *declared)]
        return sure, _taken(guessed, "its name") if guessed and len(columns) > 2 else ""
    known = {*tumours, *declared_tumours}
    if named or not (unsure := [name for name in columns if name not in known]):
        return named, ""
    likely = [name for name in likely_named(columns) if name in unsure]
    survey = _Survey.of(layout, rows())
    shown = [name for j in survey.normals(caller) if (name := columns[j]) in unsure]
    # In leukaemia the blood is the tumour, so the calls outrank a name.
    if len(shown) == 1 and shown[0] not in likely and (len(columns) == 2 or not likely):
        return shown, _taken(shown, "its calls")
    if 0 < len(likely) < len(columns):
        return likely, _taken(likely, "its name")
    if (
        len(columns) == 2
        and not survey.n_calls
        and caller.normal_at is not None
        and columns[caller.normal_at] in unsure
    ):
        return [columns[caller.normal_at]], _taken([columns[caller.normal_at]], f"its place in {caller.name}'s files")
    return [], (
        f"no column is known to be a normal, so {listing(columns)} are all counted as tumours. "
        "Name a normal with --normal, or confirm the tumours with --tumour."
    )


def _taken(names: list[str], ground: str) -> str:
    return (
        f"the column {listing(names)} is taken for the normal, by {ground}, and is not counted. "
        "--normal names another, and --tumour counts this one."
    )


@dataclass
class _Survey:
    """For each column, tallies over the calls that passed and that the caller did not judge to be germline."""

    n_calls: int
    n_somatic: int
    has: np.ndarray
    alone: np.ndarray
    seen: np.ndarray
    """How often it has a genotype or reads at all."""
    bands: np.ndarray

    @classmethod
    def of(cls, layout: Layout, blocks: Iterable[Rows]) -> "_Survey":
        n = len(layout.genotypes)
        survey = cls(0, 0, np.zeros(n, int), np.zeros(n, int), np.zeros(n, int), np.zeros((n, 4), int))
        for rows in blocks:
            survey._add(Records(rows, layout, list(layout.genotypes.values())))
            has_many = (survey.has > 2 * survey._tolerated()) & ~germline.by_fractions(survey.bands)
            is_hopeless = ((survey.alone > 0) | (has_many & (n > 2)) | (2 * survey.seen < survey.n_calls)).all()
            if survey.n_calls >= _ENOUGH / 10 and (is_hopeless or (n == 2 and survey.n_calls >= _ENOUGH)):
                break
        return survey

    def _add(self, records: Records) -> None:
        verdicts = record_verdicts(records, has_normal=True)
        if (each := sample_verdicts(records)) is not None:
            verdicts = np.where(
                (each == SOMATIC).any(axis=1), np.maximum(verdicts, SOMATIC), np.maximum(verdicts, each.max(axis=1))
            )
        alts = Coded.of(records.rows.column(records.layout.roles["alt"]))
        usable = alts.map(str.isalpha) & (verdicts <= SOMATIC) & ~Filters(frozenset()).of_records(records)[0]
        record = np.flatnonzero(usable)
        n_alts = np.ones(len(records.rows), np.int32)
        number, n = np.ones(len(record), np.intp), len(records.columns)
        support = Alleles(records, record, number, Coded(alts.codes[record], alts.values), n, n_alts).support
        top = np.nan_to_num(support.fraction).max(axis=1, keepdims=True)
        named, called = records.genotypes.name(record, number), records.genotypes.are_called(record)
        shown = (support.alt >= 2) & (3 * support.fraction >= top)
        has = np.where(np.isnan(support.alt) | (top == 0), named, shown | (named & (support.alt >= 3)))
        n_with = has.sum(axis=1)
        self.n_calls += int(np.count_nonzero(n_with))
        self.n_somatic += int(np.count_nonzero((n_with > 0) & (verdicts[record] == SOMATIC)))
        self.has += has.sum(axis=0)
        self.alone += has[n_with == 1].sum(axis=0)
        self.seen += (called | (support.depth > 0))[n_with > 0].sum(axis=0)
        self.bands += germline.band_counts(np.nonzero(has)[1].astype(np.int32), support.fraction[has], n)

    def _tolerated(self) -> float:
        """The calls that a normal may seem to have. Among many columns, each tumour has few."""
        return 0.1 * self.n_calls / len(self.has)

    def normals(self, caller: Caller) -> list[int]:
        """A normal has no calls of its own. It lacks the somatic ones, or else what it has is germline."""
        is_somatic = 2 * self.n_somatic > self.n_calls or not caller.passes_germline
        if self.n_calls < (1 if is_somatic else 3):
            return []
        lacks = (self.alone == 0) & (self.has <= self._tolerated())
        if len(self.has) == 2:
            if is_somatic:
                lacks |= (self.alone <= 0.002 * self.n_calls) & (self.has <= 0.1 * self.n_calls)
            if self.n_somatic:
                lacks |= (self.alone == 0) & (self.has + self.n_somatic <= self.n_calls) & (not is_somatic)
        inherited = germline.by_fractions(self.bands) & (self.has == self.has.min())
        inherited &= (5 * self.alone <= self.alone.max()) & (self.has < self.has.max()) & (2 * self.has > self.n_calls)
        return np.flatnonzero((lacks | inherited) & (2 * self.seen >= self.n_calls)).tolist()
