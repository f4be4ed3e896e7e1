"""The result of `sigfit.sgcca`."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import SAMPLE_HEADER
from sigfit.errors import InputError, check_choice, counted, listing
from sigfit.methods.cca.blocks import is_plain, read_block
from sigfit.methods.cca.shared_samples import as_text
from sigfit.methods.cca.standardising import Prepared, indicators
from sigfit.results.base import Block, Plots, Result
from sigfit.results.paragraph import series
from sigfit.runtime.provenance import notice
from sigfit.solvers.sgcca.relaxation import Component
from sigfit.tables.reading import Source


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sgcca(Result):
    """Components that relate blocks. Each dict has an entry a block; an array's weights and scores are arrays."""

    weights: dict[str, Any]
    """Variables × components. A constant variable has no row, except that an array keeps its place with zeros."""
    scores: dict[str, Any]
    """Samples × components."""
    explained_variance: pd.DataFrame
    """Blocks × components: the share of a block's variance that each component adds. Empty for a block of classes."""
    criterion: pd.Series
    """What each component maximised. A connected pair of blocks counts twice."""
    sparsity: pd.Series
    """Each block's, as given or chosen. Empty for a block of classes."""
    connection: pd.DataFrame
    """Blocks × blocks."""
    permutation: pd.DataFrame | None
    """With ``sparsity="auto"``, each candidate beside its shuffles. The one with the largest Z was chosen."""
    blocks: dict[str, pd.DataFrame] | None
    """The inputs as samples × variables, on the shared samples and unscaled. None beyond five million cells."""
    _scaling: dict[str, pd.DataFrame]
    """For each variable used: its centre, its divisor, and its slope on each score, which deflation removes."""
    _classes: list[str] | None
    """Those of a categorical response. The first is the baseline, and has no weight."""

    @property
    def correlations(self) -> pd.DataFrame:
        """Between the scores of each connected pair of blocks, on the samples that they were fitted to."""
        pairs = [(a, b) for a, b in combinations(self.scores, 2) if self.connection.loc[a, b]]
        units = {name: np.asarray(s) / np.linalg.norm(s, axis=0) for name, s in self.scores.items()}
        rows = [(units[a] * units[b]).sum(axis=0) for a, b in pairs]
        return pd.DataFrame(rows, pd.MultiIndex.from_tuples(pairs, names=["Block", "With"]), self.criterion.index)

    def transform(self, blocks: Mapping[str, Source]) -> dict[str, Any]:
        """Score new samples, on any of the blocks, with the centres, scales and weights of the fit.

        Variables are matched by name, and only the selected ones are needed. An array must have all its columns.
        """
        if not isinstance(blocks, Mapping):
            raise InputError(f"blocks is not a dict. Give the new tables by name, from {listing(self.weights)}.")
        return {name: self._score(check_choice("block", str(name), self.weights), new) for name, new in blocks.items()}

    def _score(self, name: str, source: Source) -> Any:
        scaling, weights = self._scaling[name], self.weights[name]
        table = self._new_table(name, source)
        weights = weights[scaling.index] if isinstance(weights, np.ndarray) else weights.to_numpy()
        selected = weights.any(axis=1)
        scaling, weights = scaling[selected], weights[selected]
        wanted = as_text(scaling.index)
        if not as_text(table.columns).isin(wanted).any() and wanted.isin(as_text(table.index)).all():
            table = table.T  # Its rows are the variables.
        places = as_text(table.columns).get_indexer(wanted)
        if (places < 0).any():
            raise InputError(
                f"The new {name} table lacks {counted(int((places < 0).sum()), 'selected variable')}: "
                f"{listing(wanted[places < 0])}. Give it the columns that the block had, spelt alike."
            )
        values = (table.iloc[:, places].to_numpy() - scaling["Centre"].to_numpy()) / scaling["Scale"].to_numpy()
        if (missing := np.isnan(values)).any():
            notice(
                f"The new {name} table has {counted(int(missing.sum()), 'empty cell')} among the selected variables, "
                "each taken at the mean of the fitted samples. A sample with no value at all gets no score."
            )
        scores = np.empty((len(table), weights.shape[1]))
        for h, component in enumerate(self.criterion.index):
            values[missing] = 0
            scores[:, h] = values @ weights[:, h]
            if name != self.run["parameters"]["response"]:
                values = values - np.outer(scores[:, h], scaling[component])
        scores[missing.all(axis=1)] = np.nan
        if is_plain(source):
            return scores
        return pd.DataFrame(scores, table.index.rename(SAMPLE_HEADER), self.criterion.index.rename(None))

    def _new_table(self, name: str, source: Source) -> pd.DataFrame:
        classes = self._classes if name == self.run["parameters"]["response"] else None
        table, weights = read_block(source, name, response=classes is not None), self.weights[name]
        if classes is not None:
            labels = table.iloc[:, 0].map(lambda label: f"{label:g}" if isinstance(label, float) else label)
            if table.shape[1] > 1 or not labels.isin(classes).all():
                raise InputError(f"The new {name} table must be one column of the classes {listing(classes, 20)}.")
            return indicators(labels.to_frame(), classes[1:])
        if is_plain(source):
            if not isinstance(weights, np.ndarray):
                raise InputError(f"The {name} block was fitted with named variables. Give the new one as a DataFrame.")
            if table.shape[1] != len(weights):
                raise InputError(
                    f"The new {name} array has {counted(table.shape[1], 'column')}, and the fitted one had "
                    f"{len(weights):,}. Give the same variables, with one row a sample."
                )
        return table

    def _selected(self) -> pd.DataFrame:
        rows = {}
        for name, table in self.weights.items():
            for component, (_, weights) in zip(self.criterion.index, pd.DataFrame(table).items(), strict=True):
                top = weights[weights != 0].sort_values(key=abs, ascending=False, kind="stable")
                share = self.explained_variance.loc[name, component]
                rows[name, component] = (
                    f"{len(top):,} of {len(weights):,}",
                    "" if np.isnan(share) else f"{share:.1%}",
                    ", ".join(f"{label} {weight:+.2f}" for label, weight in top.head(3).items()),
                )
        index = pd.MultiIndex.from_tuples(rows, names=["Block", "Component"])
        return pd.DataFrame(list(rows.values()), index, ["Selected", "Variance", "Largest weights"])

    def _summary(self) -> list[Block]:
        parameters, n = self.run["parameters"], len(next(iter(self.scores.values())))
        summary: list[Block] = [
            f"{counted(len(self.criterion), 'component')} of {counted(len(self.weights), 'block')} in "
            f"{counted(n, 'sample')} ({parameters['scheme']} scheme, criterion {self.run['objective']:.4g})",
            self._selected(),
            "Correlations of the scores. They flatter the fit, which was made on these same samples.",
            self.correlations.round(3),
        ]
        if self._classes:
            summary.insert(2, f"The weights of the classes are relative to {self._classes[0]}.")
        if self.permutation is not None:
            chosen = ", ".join(f"{name} {value:.3g}" for name, value in self.sparsity.dropna().items())
            least = ", the least that so many can give" * (self.run["p_value"] * (parameters["permutations"] + 1) < 1.5)
            summary.append(
                f"Sparsity chosen by {counted(parameters['permutations'], 'permutation')}: {chosen}. "
                f"Against unrelated blocks, p = {self.run['p_value']:.2g}{least}."
            )
        return summary

    def _methods(self, given: dict[str, Any], program: str) -> list[str]:
        scores = self.scores
        sentences = [
            f"The blocks {series(scores)} were related across {counted(len(next(iter(scores.values()))), 'sample')} by "
            f"sparse generalised canonical correlation analysis in {program}, with the {given['scheme']} scheme and "
            f"{counted(len(self.criterion), 'component')}."
        ]
        if given["response"] is not None:
            sentences.append(f"The response was {given['response']}.")
        how = "" if self.permutation is None else f", chosen against {counted(given['permutations'], 'permutation')},"
        sizes = (f"{value:.3g} for {name}" for name, value in self.sparsity.dropna().items())
        return [*sentences, f"The sparsity{how} was {series(sizes)}."]

    def _plots(self) -> Plots:
        from sigfit.methods.cca.plots import plots

        return plots(self)


def labelled_fields(prepared: dict[str, Prepared], components: list[Component], plain: list[str]) -> dict[str, Any]:
    """The tables of an `Sgcca` that come from the components. The blocks in `plain` get arrays."""
    names = pd.Index([f"Comp{h + 1}" for h in range(len(components))])
    fields: dict[str, Any] = {"weights": {}, "scores": {}, "_scaling": {}, "_classes": None}
    explained = np.full((len(prepared), len(names)), np.nan)
    for j, (name, entry) in enumerate(prepared.items()):
        weights = np.column_stack([component.weights[j] for component in components])
        scores = np.column_stack([component.scores[j] for component in components])
        slopes = {label: component.slopes[j] for label, component in zip(names, components, strict=True)}
        fields["_scaling"][name] = entry.scaling.assign(**slopes)
        fields["weights"][name] = pd.DataFrame(weights, entry.scaling.index, names)
        fields["scores"][name] = scores if name in plain else pd.DataFrame(scores, entry.samples, names)
        if entry.classes:
            fields["_classes"] = entry.classes
            continue
        explained[j] = _explained(entry.block.values, scores)
        if name in plain:
            fields["weights"][name] = fields["weights"][name].reindex(entry.columns, fill_value=0.0).to_numpy()
    return fields | {
        "explained_variance": pd.DataFrame(explained, pd.Index(list(prepared), name="Block"), names),
        "criterion": pd.Series([c.criterion for c in components], names.rename("Component"), name="Criterion"),
    }


def _explained(values: np.ndarray, scores: np.ndarray) -> list[float]:
    """A response's scores overlap, so each is credited only with what the earlier ones left."""
    shares, total = [], np.vdot(values, values)
    for h, score in enumerate(scores.T):
        fresh = score - scores[:, :h] @ np.linalg.lstsq(scores[:, :h], score, rcond=1e-7)[0] if h else score
        is_new = fresh @ fresh > 1e-14 * (score @ score)
        shares.append(np.square(fresh @ values).sum() / (fresh @ fresh) / total if is_new else 0.0)
    return shares
