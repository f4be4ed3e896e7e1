"""The result of `sigfit.profile`."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from sigfit.catalogs.real_tumours import LEARNED_SCHEMES
from sigfit.errors import counted
from sigfit.results.base import Block, Plots, Result, percent
from sigfit.results.folder import read_run, write_folder
from sigfit.results.paragraph import series
from sigfit.results.storage import store
from sigfit.signatures.fit.result import Fit
from sigfit.signatures.profile.evidence import AGREE, CLASSES, PROCESSES
from sigfit.signatures.profile.verdicts import PLAIN_WORDS, PROBABLE, SMALL, SURE
from sigfit.variants.count.result import VariantCounts

_SHOWN = 10
RESEARCH = "For research only. It is no diagnosis, and no test on which to base a treatment."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Profile(Result):
    """What every class of mutation says of each sample. Its folder holds one for the counts, and one for each fit."""

    summary: pd.DataFrame
    """A row for each sample: its burden, its substitutions' causes by verdict, and whether the classes agree."""
    causes: pd.DataFrame
    """A row for each sample, class and cause, with its ``Verdict`` and the ``Limit`` under which it might not show."""
    evidence: pd.DataFrame
    """A row for each sample and measure of a process, with its ``Value`` and ``Reading``."""
    counted: Any = None
    """The result of `sigfit.count`."""
    fits: Any = None
    """The results of `sigfit.fit`, by scheme. Each has the samples with mutations of that class."""

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result into `folder`, whole or not at all. `sigfit.load` opens it again."""

        def write(staging: Path) -> dict[str, Any]:
            for name, part in {"counts": self.counted, **self.fits}.items():
                part.save(staging / name)
            tables = {"summary": self.summary, "causes": self.causes, "evidence": self.evidence}
            return {**self.run, "fields": store(tables, staging)}

        write_folder(folder, write)

    @classmethod
    def _restored(cls, folder: Path, record: dict[str, Any]) -> Self:
        def part(kind: type[Result], name: str) -> Any:
            return kind._restored(folder / name, read_run(folder / name))

        fits = {name: part(Fit, name) for name in CLASSES if name in record.get("classes", CLASSES)}
        return replace(super()._restored(folder, record), counted=part(VariantCounts, "counts"), fits=fits)

    def _agreed(self, row: pd.Series) -> list[str]:
        """The processes on which a sample's classes agree."""
        return [name for name, verdict in zip(PROCESSES, row.iloc[-len(PROCESSES) :], strict=True) if verdict == AGREE]

    def _summary(self) -> list[Block]:
        summary = self.summary
        if len(summary) > 1:
            table = summary[["Per Mb", "Sure"]].head(_SHOWN)
            table = table.assign(
                **{"Classes agree on": ["; ".join(self._agreed(row)) for _, row in summary.head(_SHOWN).iterrows()]}
            )
            more = [f"summary.tsv has all {len(summary):,}."] * (len(summary) > _SHOWN)
            return [f"Profiles of {counted(len(summary), 'sample')}", table, *more, RESEARCH]
        row, own = summary.iloc[0], self.causes[self.causes["Class"] == "SBS96"]
        own = own[own["Verdict"].isin([SURE, PROBABLE])].sort_values("Share", ascending=False)
        names = pd.Index([PLAIN_WORDS.get(cause, cause) for cause in own["Cause"]], name="Cause")
        table = pd.DataFrame({"Share": list(map(percent, own["Share"])), "Verdict": list(own["Verdict"])}, names)
        agreed = series(self._agreed(row) or ["none of the five processes that they are checked for"])
        burden = f"{row['Per Mb']:{',.0f' if row['Per Mb'] >= 100 else '.3g'}}"
        burden = f"{burden} mutations per Mb, of {self.run['megabases']:,.4g} Mb"
        headline = f"{summary.index[0]}: {burden if pd.notna(row['Per Mb']) else 'the burden is not known'}"
        return [
            headline,
            table if len(table) else "No cause is sure or probable.",
            f"The classes of mutation agree on {agreed}.",
            RESEARCH,
        ]

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        scheme, first = next(iter(self.fits.items()))
        sentences = [
            *self.counted._methods(self.counted.run["parameters"], program),
            *first._methods(first.run["parameters"], program),
        ]
        for learned in (True, False):
            others = [name for name in self.fits if name != scheme and (name in LEARNED_SCHEMES) == learned]
            if named := [f"{CLASSES[name]} ({name})" for name in others]:
                unlike = (
                    "" if learned else ", with negative binomial noise and a prior that first favoured no signature"
                )
                sentences.append(f"The {series(named)} were fitted likewise{unlike}.")
        if self.summary["Per Mb"].notna().any():
            sentences.append(f"Burden is substitutions and indels over {self.run['megabases']:,.4g} Mb.")
        return [
            *sentences,
            "A cause was sure from a presence of 0.95 and probable above 0.5. It was ruled out under 0.05, if both its "
            f"interval and its limit of detection lay under {SMALL:.0%} of the sample.",
        ]

    def _shortfall(self) -> str:
        return "The chains disagreed on some samples."

    def _plots(self) -> Plots:
        return {
            f"{scheme}_{kind}": plots[kind]
            for scheme, plots in ((scheme, fit._plots()) for scheme, fit in self.fits.items())
            for kind in ("loadings", "spectra")
        }
