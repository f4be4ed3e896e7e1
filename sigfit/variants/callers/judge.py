"""Whose call each allele of a file is, and whether it counts: the caller's verdict first, then genotypes and reads."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sigfit.errors import counted
from sigfit.variants.callers.carriers import any_column, in_record, normal_has, tumours_with
from sigfit.variants.callers.support import Alleles
from sigfit.variants.callers.table import Caller
from sigfit.variants.callers.verdicts import (
    FLAG,
    GERMLINE,
    SILENT,
    SOMATIC,
    Filters,
    declared,
    record_verdicts,
    sample_verdicts,
)
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.header import Layout
from sigfit.variants.skip_reasons import Reason, first_reason, where

_REASON_OF_VERDICT = np.array([0, 0, Reason.NOT_SOMATIC, Reason.GERMLINE], np.int8)
Mask = NDArray[np.bool_]


@dataclass
class Judge:
    """Of one file."""

    layout: Layout
    caller: Caller
    choices: Choices
    has_normal: bool
    has_flag: Callable[[], bool]
    """Looks through the whole file for the flag SOMATIC."""
    filters: Filters = field(init=False)
    _is_flagged: bool | None = None
    _n_counted: int = 0
    _has_genotypes: bool = False
    _n_unsupported: int = 0
    _n_in_normal: int = 0
    _n_unflagged: int = 0
    _n_before_flag: int = 0
    _n_unread: int = 0

    def __post_init__(self) -> None:
        self.filters = Filters(self.choices.kept_filters)

    def decide(
        self, alleles: Alleles, faults: NDArray[np.int8], reasons: NDArray[np.int8]
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.int8]]:
        """Each call's allele, tumour and reason. An allele that no tumour has is one call, of the tumour -1.

        An allele's fault comes before FILTER, and its reason after.
        """
        records, record, n = alleles.records, alleles.record, alleles.n_tumours
        fails, judged = self.filters.of_records(records)
        verdicts = np.broadcast_to(record_verdicts(records, self.has_normal)[:, None], (len(records.rows), n))
        if (each := sample_verdicts(records)) is not None:
            verdicts = np.maximum(verdicts, each[:, :n])
        verdicts = verdicts[record]
        reasons = first_reason(faults, where(fails[record], Reason.FILTERED), reasons)
        unflagged = self._unflagged(alleles, (verdicts == SILENT).all(axis=1) & (reasons == 0))
        somatic, is_open = (verdicts == SOMATIC).any(axis=1), reasons == 0
        if not self.has_normal or self.caller.flags_all:
            verdicts[unflagged] = GERMLINE

        allele, tumour = np.arange(len(record)), np.zeros(len(record), np.intp)
        inherited, nobody = np.zeros((2, len(record)), bool)
        if records.columns:
            named = records.genotypes.name(record, alleles.number)
            carried = tumours_with(alleles, named, self.caller, self.choices.carriers, somatic, judged[record])
            carried[faults > 0] = False
            nobody = ~any_column(carried)
            if self.has_normal and not self.choices.keep_germline:
                inherited = self._inherited(alleles, named, somatic & is_open, nobody)
                if inherited.any():  # What the normal alone has is no tumour's, even if there is but one.
                    nobody |= (
                        inherited & ~named[:, :n].any(axis=1) & records.genotypes.are_called(record, slice(1))[:, 0]
                    )
                    carried[nobody] = False
            inherited &= ~nobody
            self._note_support(alleles, named, is_open & ~nobody & ~inherited & (verdicts == SILENT).all(axis=1))
            if n > 1:
                allele, tumour = np.nonzero(np.column_stack([carried, nobody]))
                tumour[tumour == n] = -1
        reasons = reasons[allele]
        if not self.choices.keep_germline:
            by_verdict = _REASON_OF_VERDICT[verdicts[allele, tumour]]
            reasons = first_reason(reasons, by_verdict, where(inherited[allele], Reason.GERMLINE))
        reasons = first_reason(reasons, where(nobody[allele], Reason.NOT_CARRIED))
        left = np.flatnonzero(reasons == 0)
        reasons[left[self.filters.of_samples(records, record[allele[left]], tumour[left])]] = Reason.FILTERED
        self._n_counted += int(np.count_nonzero(reasons == 0))
        self._n_unflagged += int(np.count_nonzero((reasons == 0) & unflagged[allele]))
        return allele, tumour, reasons

    def _unflagged(self, alleles: Alleles, is_silent: Mask) -> Mask:
        """In a file that flags its somatic calls, those without the flag."""
        if not (self.caller.passes_germline and "info" in self.layout.roles) or self.choices.keep_germline:
            return np.zeros(len(is_silent), bool)
        if not self._is_flagged and (self._n_before_flag or is_silent.any()):
            is_declared = declared(self.layout, "INFO", FLAG) is not None
            if alleles.records.info([FLAG]) or (is_declared and self.caller.flags_all):
                self._is_flagged = True
            elif self._is_flagged is None and (is_declared or alleles.records.info_cells is not None):
                self._is_flagged = (is_declared or "##INFO=" not in self.layout.meta) and self.has_flag()
            self._n_before_flag += 0 if self._is_flagged else int(np.count_nonzero(is_silent))
        return is_silent & bool(self._is_flagged)

    def _inherited(self, alleles: Alleles, named: Mask, somatic: Mask, nobody: Mask) -> Mask:
        """The normal yields to the caller's verdict, unless another allele of the record can be the somatic one."""
        inherited = normal_has(alleles, named, self.choices.carriers)
        if self.choices.carriers == "genotype" or not (inherited & somatic).any():
            return inherited
        overruled = inherited & somatic & ~in_record(alleles, ~inherited & ~nobody)
        self._n_in_normal += int(np.count_nonzero(overruled & ~nobody))
        return inherited & ~overruled

    def _note_support(self, alleles: Alleles, named: Mask, unvouched: Mask) -> None:
        """Count the calls that rest on nothing but their being in the file."""
        genotypes, n = alleles.records.genotypes, alleles.n_tumours
        if self.choices.carriers != "auto":
            return
        if n > 1 and self.caller.genotypes == "alike":
            self._n_unread += int(np.count_nonzero(np.isnan(alleles.support.alt[:, :n]).all(axis=1)))
        self._has_genotypes = self._has_genotypes or bool(genotypes.are_called(alleles.record)[:, :n].any())
        if (doubtful := unvouched & genotypes.given[alleles.record] & ~named[:, :n].any(axis=1)).any():
            alt = alleles.some(np.flatnonzero(doubtful)).support.alt[:, :n]
            self._n_unsupported += int(np.count_nonzero(~(alt >= 2).any(axis=1)))

    def remarks(self) -> dict[str, str]:
        """What the user should know of the whole file, by its kind."""
        meta, name, step, said = self.layout.meta.lower(), self.caller.name, self.caller.filter_step, {}
        if "unfiltered mutect" in meta and "status=these calls have been filtered" not in meta:
            said["raw"] = "its header says that its calls are unfiltered, so many are false. Run FilterMutectCalls."
        elif step and self._n_counted and not self.filters.were_applied:
            said["raw"] = f"no call has a FILTER, as in {name}'s unfiltered output. If it is that, run {step} first."
        if self._n_unsupported and self._has_genotypes:
            said["unsupported"] = (
                f"counted {counted(self._n_unsupported, 'call')} that passed, though neither genotype nor reads show "
                "the allele. If the file was cut from one of many samples, add --carriers genotype."
            )
        if self._n_in_normal > self._n_counted / 10:
            said["in normal"] = (
                f"counted {counted(self._n_in_normal, 'call')} marked somatic, though the normal has the allele too. "
                "Check which column is the normal. --carriers genotype skips them."
            )
        if self._n_unflagged:
            said["unflagged"] = (
                f"counted {counted(self._n_unflagged, 'call')} without the flag SOMATIC that others have, since the "
                "normal lacks the allele. Remove them first if you trust only the flag."
            )
        if self._is_flagged and self._n_before_flag and not self.has_normal:
            said["late flag"] = (
                f"kept the first {counted(self._n_before_flag, 'call')}, which lack the flag SOMATIC that later ones "
                "have and may be germline. To skip them, declare the flag in the header."
            )
        if self._n_unread:
            said["alike"] = (
                f"{name or 'its caller'} gives all tumours one genotype, and the file has no depths to tell them "
                "apart, so their counts may be alike. Give a file with AD."
            )
        return said
