"""The result of `sigfit.compare`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sigfit.errors import counted
from sigfit.results.base import Block, Plots, Result
from sigfit.results.paragraph import series
from sigfit.signatures.compare.design import described_reasons
from sigfit.signatures.compare.regression import FINDING

_SHOWN = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """Signatures and causes, tested against a clinical variable."""

    tests: pd.DataFrame
    """For each signature and cause, the smallest P first: ``Effect``, its 95% interval, ``P``, ``Q`` and ``Kind``.
    The effect is of the ``Group`` named: among several, the one that stands out most from the rest."""
    samples: pd.DataFrame
    """The variable and the other columns as they were read, each sample's mutations, and why any was ``Left out``."""
    effects: pd.DataFrame | None = None
    """Where there are several groups, each one's effect against the rest."""
    _values: pd.DataFrame
    """The samples in use × the rows of ``tests``."""

    @property
    def _variable(self) -> pd.Series:
        """Of the samples in use."""
        return self.samples.iloc[:, 0][(self.samples.iloc[:, -1] == "").to_numpy()]

    def _effect(self) -> str:
        """What an effect is, in a few words."""
        given, groups = self.run["parameters"], self.run["groups"]
        amount = "share" if given["unit"] == "shares" else "mutations"
        if not groups:
            return f"Change in {amount} for each unit of {given['by']}"
        return (
            f"Mean {amount} in {groups[1]!r} minus {groups[0]!r}"
            if len(groups) == 2
            else f"Mean {amount} in a group minus the rest"
        )

    def _summary(self) -> list[Block]:
        given, tests, groups = self.run["parameters"], self.tests, self.run["groups"]
        found, sizes = tests[tests["Q"] < FINDING], self._variable.value_counts()
        kinds = [counted(int(n), kind) for kind in ("signature", "cause") if (n := (found["Kind"] == kind).sum())]
        what = f"{series(kinds)} go{'es' * (len(found) == 1)}" if kinds else "No signature clearly goes"
        headline = f"{what} with {given['by']} ({counted(len(self._variable), 'sample')}, Q under {FINDING})"
        about = [self._effect() + (f", adjusted for {series(given['adjust'])}." if given["adjust"] else ".")]
        if 0 < len(groups) <= _SHOWN:
            about.append(f"Groups: {', '.join(f'{group!r} ({sizes[group]:,})' for group in groups)}.")
        if self.run["pairing"]:
            about.append(self._pairing())
        if left := described_reasons(self.samples.iloc[:, -1]):
            about.append(f"Left out: {left}.")
        shown = tests.head(min(max(len(found), 3), _SHOWN)).drop(columns=["Kind", *["Group"] * (len(groups) == 2)])
        rest = f"tests.tsv has all {counted(len(tests), 'test')}. The intervals are 95%."
        if len(found) > _SHOWN:
            rest = f"These are {_SHOWN} of the {len(found):,} findings. {rest}"
        if given["unit"] == "shares" and len(found):
            rest += " Shares add up to 1, so when one signature rises the others fall."
        if (found["Lower"] * found["Upper"] <= 0).any():
            rest += " Where an interval spans zero, the signature differs but its mean difference is still unsure."
        return [headline, " ".join(about), shown, rest, *self._burden()]

    def _pairing(self) -> str:
        name, groups = self.run["parameters"]["paired"], self.run["groups"]
        patients = self.samples.iloc[:, -3][self._variable.index]  # Before the mutations and the reasons.
        if self.run["pairing"] == "within":
            return f"They are compared within each {name}, of which there are {patients.nunique():,}."
        sizes = patients.groupby(self._variable).nunique()
        left = series([f"{sizes[group]:,}" for group in groups]) if 0 < len(groups) <= _SHOWN else patients.nunique()
        return f"The samples of each {name} are averaged, which leaves {left}."

    def _burden(self) -> list[Block]:
        burden, groups = self.run["burden"], self.run["groups"]
        if not burden["unequal"]:
            return []
        fact = f"The number of mutations goes with {self.run['parameters']['by']}"
        if len(groups) == 2:
            fact = (
                f"A typical sample of {groups[1]!r} has {burden['ratios'][0]:.2g} times the mutations of {groups[0]!r}"
            )
        return [
            f"{fact}. That can make false differences, so each finding also had to pass a test that is immune to it."
        ]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        run, amounts = self.run, f"{'share' if given['unit'] == 'shares' else 'number'} of the mutations"
        beside = f", adjusting for {series(given['adjust'])}" if given["adjust"] else ""
        sentences = [
            f"Using {program}, the {amounts} of each signature and cause found in three or more samples was "
            f"regressed on {given['by']} in {counted(len(self._variable), 'sample')}{beside}."
        ]
        if run["refitted_without"]:
            sentences.append(f"The samples were first fitted again without their {series(run['refitted_without'])}.")
        if len(run["groups"]) > 2:
            sentences.append(
                f"Each of the {len(run['groups'])} groups was set against the rest, allowing for their number."
            )
        if run["pairing"]:
            within = ", and comparisons were made within each" * (run["pairing"] == "within")
            sentences.append(f"Samples of one {given['paired']} that were alike in the variable were averaged{within}.")
        doubt = ", with the loadings' posterior variance added" * run["has_doubt"]
        sentences.append(
            f"Standard errors were the larger of the classical and the sandwich estimate{doubt}, and P values came "
            f"from {run['permutations']:,} permutations of the variable, or Student's t beyond their reach."
        )
        if run["burden"]["unequal"]:
            sentences.append(
                "Since burden went with the variable, each test was repeated on an estimate that is linear in the "
                "spectrum, and the larger P value was kept."
            )
        return [*sentences, f"Q values control the false discovery rate over all {len(self.tests)} tests."]

    def _plots(self) -> Plots:
        from sigfit.signatures.compare.plots import plots

        return plots(self)
