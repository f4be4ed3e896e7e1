"""The samples of a run: what each is called, and which files may add to it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np

from sigfit.errors import InputError, listing
from sigfit.runtime.provenance import notice
from sigfit.variants.limits import MAX_SAMPLES
from sigfit.variants.reading.column_names import is_placeholder
from sigfit.variants.reading.fields import Coded, Rows
from sigfit.variants.reading.file_list import Source
from sigfit.variants.reading.header import Layout

NO_SAMPLE = -1
_VARIANT_ID = re.compile(r"\.?|(rs|COS[MVN]|MU)\d+(;.*)?|.*\d+[:_-][ACGT-]+[:_/>-][ACGT-]+")
# Pipelines give these to the columns of every patient's file.
_ROLE = re.compile(r"(?i)([dr]na_?)?(tumou?r|primary|metasta\w+|relapse|recurrence)(_?[dr]na)?|otherinfo\d+")
_NO_PATIENT = {"", "na", "nan", "n/a", "none", "null"}


def folded(name: str) -> str:
    """Without what people type in several ways: letter case, and spaces other than between digits."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(unicodedata.normalize("NFKC", name).casefold().split()))


class Samples:
    """Numbers the samples in the order in which they are met. Their names are final after `settle`."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self._origins: dict[str, tuple[Source, bool]] = {}
        self._joined: dict[str, None] = {}
        self._spellings: dict[str, str] = {}
        self._respelt: dict[str, str] = {}
        self._stated: dict[str, set[str]] = {}  # The names in each file.
        self._patients: dict[str, dict[str, str]] = {}  # For each name, its patients and their keys in `numbers`.
        self._vague: dict[str, tuple[str, Source, bool]] = {}  # Names that every file may have, by their keys.

    def number(self, name: str, source: Source, *, by_file: bool = False) -> int:
        """Files that state one name add up to one sample. Files that are merely called alike are refused."""
        first, first_by_file = self._origins.setdefault(name, (source, by_file))
        if first is not source:
            if (by_file or first_by_file) and not (source.patient and first.patient):
                raise _clash(name, first, source)
            if source.given_sample is None:
                self._joined[name] = None
        if len(self._origins) > MAX_SAMPLES:
            raise InputError(
                f"{source.name} brings the samples to more than {MAX_SAMPLES:,}, the most that sigfit counts. "
                "Check its column of samples, or count the cohort in parts."
            )
        return self.numbers.setdefault(name, len(self.numbers))

    def of_column(self, name: str, source: Source) -> int:
        """One of the several tumours of a VCF."""
        if source.given_sample is not None:
            if not _ROLE.fullmatch(name):
                raise _several(source)
            return self.number(f"{source.given_sample}:{name}", source)
        return self._of_file_alone(name, source, False) if _ROLE.fullmatch(name) else self.number(name, source)

    def of_row(self, name: str, patient: str, source: Source) -> int:
        """The sample that a table names, perhaps beside its patient."""
        patient = "" if patient.lower() in _NO_PATIENT or is_placeholder(patient) else patient
        if patient and is_placeholder(name):
            name = f"{patient}:{name}"
        (stated := self._stated.setdefault(source.label, set())).add(key := folded(name))
        if source.given_sample is not None:
            if len(stated) > 1:
                raise _several(source)
            return self.number(source.given_sample, source)
        if is_placeholder(name):
            return self._of_file_alone(name, source, True)
        if (usual := self._spellings.setdefault(key, name)) != name:
            self._respelt[name] = usual
        patients = self._patients.setdefault(usual, {})
        if patient:
            known = next((other for other in patients if folded(other) == folded(patient)), patient)
            usual = patients.setdefault(known, f"{usual}\0{patient}" if patients else usual)
        return self.number(usual, source)

    def _of_file_alone(self, name: str, source: Source, is_row: bool) -> int:
        key = f"{folded(name) if is_row else name}\0\0{source.label}"
        self._vague.setdefault(key, (name, source, is_row))
        return self.number(key, source)

    def settle(self) -> None:
        """A name that several patients or files turn out to share is told apart by theirs."""
        shared = {name: patients for name, patients in self._patients.items() if len(patients) > 1}
        final = {key: f"{patient}:{name}" for name, some in shared.items() for patient, key in some.items()}
        if shared:
            notice(
                f"Several patients have a sample {listing(shared)}, so those are named as {listing(final.values(), 2)}."
            )
        uses, renamed = Counter(key.partition("\0")[0] for key in self._vague), {}
        for key, (name, source, is_row) in self._vague.items():
            if is_row and len(self._stated[source.label]) == 1 and source.is_named:
                final[key] = source.sample
            else:
                final[key] = f"{source.sample}:{name}" if uses[key.partition("\0")[0]] > 1 else name
            if final[key] != name:
                renamed[final[key]] = name
        if renamed:
            notice(
                f"{listing(dict.fromkeys(renamed.values()), 3)} names no patient, so samples are named after their "
                f"files: {listing(renamed, 3)}. To name or join files yourself, give them as NAME=FILE."
            )
        keys: dict[str, str] = {}
        for key in self.numbers:
            if (first := keys.setdefault(name := final.get(key, key), key)) != key:
                raise _clash(name, self._origins[first][0], self._origins[key][0])
        self.numbers = {name: number for number, name in enumerate(keys)}
        if self._respelt:
            pairs = ", ".join(f"{name!r} as {usual!r}" for name, usual in list(self._respelt.items())[:5])
            notice(f"Names that differ only in spaces or letter case were counted as one sample: {pairs}.")
        if joined := [final.get(key, key) for key in self._joined]:
            notice(f"Some samples are in several files, which were counted together: {listing(joined)}.")
        self._origins.clear()  # A result outlives its run, and must not keep the input alive.
        self._vague.clear()


def _clash(name: str, first: Source, second: Source) -> InputError:
    return InputError(
        f"{first.name} and {second.name} would both give the sample {name!r}. Rename one, or name the "
        "samples yourself as NAME=FILE (in Python, with a dict). Files given one name are counted together."
    )


def _several(source: Source) -> InputError:
    return InputError(f"{source.name} names its own samples, so it cannot be {source.sample!r}. Drop that.")


def column_names_samples(blocks: Iterable[Rows], layout: Layout) -> bool:
    """Whether the column of IDs shows several samples' files joined. It may instead identify each variant."""
    names: set[str] = set()
    n_sites = 0
    for rows in blocks:
        rows = rows.select(rows.widths >= 5)
        found, sites = (Coded.of(rows.column(layout.roles[role])) for role in ("id", "position"))
        names.update(found.values)
        n_sites += len(np.unique(found.codes.astype(np.int64) * len(sites.values) + sites.codes))
        if len(names) > MAX_SAMPLES or any(map(_VARIANT_ID.fullmatch, found.values)):
            return False
    return 1 < len(names) < n_sites and (not layout.header or 3 * len(names) <= 2 * n_sites)
