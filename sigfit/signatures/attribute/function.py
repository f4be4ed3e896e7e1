"""`sigfit.attribute`: the probability that each signature made each mutation."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from sigfit.channels.schemes import BASES, CHANNEL_HEADER, SAMPLE_HEADER, SCHEMES, Scheme, detect_scheme
from sigfit.errors import InputError, check_flag, counted, listing
from sigfit.results.folder import RUN_FILE, read_run
from sigfit.results.replacing import check_input
from sigfit.results.storage import restore
from sigfit.runtime.provenance import notice, record_table, recording
from sigfit.runtime.threads import single_blas_thread
from sigfit.signatures.attribute.copies import annotated_copies
from sigfit.signatures.attribute.result import Attribution
from sigfit.signatures.cohort_result import sample_weights, unconverted
from sigfit.variants.classifying.call_tables import LongTable
from sigfit.variants.classifying.external_sort import Sorter
from sigfit.variants.classifying.mutations import Classified, Mutations
from sigfit.variants.classifying.second_pass import walk
from sigfit.variants.classifying.strata import described
from sigfit.variants.classifying.tally import ORIGIN, Ledger
from sigfit.variants.genome.bases import encode_alleles
from sigfit.variants.reading.choices import Choices
from sigfit.variants.reading.file_list import Variants, find_sources
from sigfit.variants.skip_reasons import Reason

_TABLES = ("signatures", "loadings", "counts", "territories", "territory_weights")
# The scheme in which the variants are classified, for a result of each scheme.
_COUNTED_AS = {"SBS6": "SBS96", "SBS192": "SBS384", "SBS288": "SBS384"} | {
    name: name for name in ("SBS96", "SBS384", "SBS1536", "DBS78", "ID83")
}
_DECIMALS = 8


def attribute(
    variants: Variants,
    result: Any,
    genome: str | PathLike[str] | None = None,
    *,
    regions: str | PathLike[str] | pd.DataFrame | None = None,
    genes: str | PathLike[str] | pd.DataFrame | None = None,
    keep_filter: str | Sequence[str] = (),
    normal: str | Sequence[str] = (),
    separate_doublets: bool = False,
    skip_malformed: bool = False,
    tumour: str | Sequence[str] = (),
    keep_germline: bool = False,
    carriers: str = "auto",
    min_vaf: float = 0.0,
    min_depth: int = 0,
    exclude_regions: str | PathLike[str] | pd.DataFrame | None = None,
    by: str | PathLike[str] | pd.DataFrame | None = None,
    annotate: bool = False,
) -> Attribution:
    """Give each mutation the probability that each signature made it.

    For a mutation of channel c in sample s, that of signature k is proportional to
    ``signatures[c, k] * loadings[s, k]``.

    Parameters
    ----------
    variants : path, DataFrame, list or dict
        As for `sigfit.count`, and so are `genome` and the options. Give those with which the counts were made.
    result : result or path
        What `sigfit.extract` or `sigfit.fit` returned, or its folder.
    annotate : bool
        Have ``save`` also write a copy of each VCF or table into ``annotated/``, with the probabilities in its lines.

    Returns
    -------
    Attribution
        With ``probabilities`` as mutations × signatures, their ``totals`` in each sample, and ``skipped``.
    """
    choices = Choices.checked(locals())
    with (
        recording("attribute", **asdict(choices), by=described(by), annotate=check_flag("annotate", annotate)) as run,
        single_blas_thread(),
    ):
        signatures, loadings, counts = _result_tables(result)
        scheme = _scheme(signatures, genes)
        with walk(find_sources(variants), genome, regions, genes, choices, exclude_regions, by) as calls:
            model = _Model.of(scheme, signatures, loadings, calls.samples)
            rows, found = Sorter(MUTATION, "serial"), np.zeros(model.expected.shape, np.int64)
            for stretch in calls.stretches():
                _attribute_stretch(stretch, model, calls.ledger, rows, found)
        fields, totals = calls.ledger.close()
        _compare_counts(model, found, counts, calls.samples)
        shares = np.divide(found, model.expected, out=np.zeros(found.shape), where=found > 0)
        sums = pd.DataFrame(model.loadings * (shares @ model.signatures), calls.samples, signatures.columns)
        probabilities = LongTable(rows, partial(model.render, calls.ledger, calls.samples), depth=len(ORIGIN))
        used = np.flatnonzero(model.loadings.any(axis=0)).tolist()
        return Attribution(
            run=run.finish(scheme=scheme.name, **totals),
            _probabilities=probabilities,
            _copies=annotated_copies(calls.sources, probabilities.parts(), used, model.names) if annotate else None,
            totals=sums[model.known].rename_axis(SAMPLE_HEADER),
            **fields,
        )


@dataclass(frozen=True)
class _Model:
    """A result's tables, by the variants' samples and by the channels in which the variants are classified."""

    counted_as: str
    labels: list[str]
    covered: NDArray[np.bool_]
    """The channels that the result has."""
    known: NDArray[np.bool_]
    """The samples that the result has."""
    names: list[str]
    signatures: NDArray[np.float64]
    loadings: NDArray[np.float64]
    expected: NDArray[np.float64]

    @classmethod
    def of(cls, scheme: Scheme, signatures: pd.DataFrame, loadings: pd.DataFrame, samples: list[str]) -> "_Model":
        known = pd.Index(samples).isin(loadings.index)
        if not known.any():
            raise InputError(
                f"No sample of the variants is in the result. The variants have {listing(samples, 3)}, and the result "
                f"has {listing(loadings.index, 3)}. Give the variants that were counted, or name them as NAME=FILE."
            )
        counted_as = _COUNTED_AS[scheme.name]
        labels = [label[2:5] if scheme.name == "SBS6" else label for label in SCHEMES[counted_as].labels]
        if scheme.name == "SBS288":  # It shares the mutations in genes on both strands between T and U.
            stranded = signatures[signatures.index.str[0] != "N"]
            both = stranded.groupby("B" + stranded.index.str[1:]).sum()
            signatures = pd.concat([signatures, both])
        values = signatures.reindex(labels, fill_value=0).to_numpy(float)
        weights = loadings.reindex(samples, fill_value=0)[signatures.columns].to_numpy(float)
        covered = pd.Index(labels).isin(signatures.index)
        names = [str(name) for name in signatures.columns]
        return cls(counted_as, labels, covered, known, names, values, weights, weights @ values.T)

    def render(self, ledger: Ledger, samples: list[str], rows: pa.RecordBatch) -> pa.Table:
        sample, channel = rows["sample"].to_numpy(), rows["channel"].to_numpy()
        shares = self.loadings[sample] * self.signatures[channel] / self.expected[sample, channel, None]
        columns = ledger.describe(rows, samples) | {CHANNEL_HEADER: pa.array(self.labels).take(channel)}
        return pa.table([*columns.values(), *shares.round(_DECIMALS).T], [*columns, *self.names])


def _attribute_stretch(
    stretch: Classified, model: _Model, ledger: Ledger, rows: Sorter, found: NDArray[np.int64]
) -> None:
    reasons = np.where(stretch.reasons, stretch.reasons, np.int8(Reason.OTHER_SCHEME))
    mutations = stretch.mutations[model.counted_as]
    groups: list[Mutations] = [mutations, *([stretch.doublet_ends] if model.counted_as == "DBS78" else [])]
    for group in groups:
        group = group.select(model.covered[group.channel])
        reasons[group.call] = np.where(model.known[group.sample], Reason.UNEXPLAINED, Reason.OTHER_SAMPLE)
    for group in groups:
        explained = group.select(model.expected[group.sample, group.channel] > 0)
        reasons[explained.call] = 0
        rows.add(mutation_rows(stretch.calls, explained))
        if group is mutations:
            np.add.at(found, (explained.sample, explained.channel), 1)
    ledger.settle(stretch.calls[stretch.core], reasons[stretch.core])


def _result_tables(result: Any) -> tuple[pd.DataFrame, pd.DataFrame, Any]:
    if isinstance(result, str | PathLike):
        folder = Path(result).expanduser()
        check_input(folder / RUN_FILE)
        fields, kind = map(read_run(folder).get, ("fields", "kind"))
        wanted = {name: fields[name] for name in _TABLES if name in fields} if isinstance(fields, dict) else {}
        try:
            tables = restore(wanted, folder)
        except (KeyError, TypeError):
            raise InputError(f"{folder / 'run.json'} is damaged. Restore it, or run the analysis again.") from None
    else:
        tables, kind = {name: getattr(result, name, None) for name in _TABLES}, getattr(result, "run", {}).get("kind")
    signatures, loadings = tables.get("signatures"), tables.get("loadings")
    if not (isinstance(signatures, pd.DataFrame) and isinstance(loadings, pd.DataFrame)):
        name = result if isinstance(result, str | PathLike) else f"This {type(result).__name__}"
        raise InputError(
            f"{name} has no labelled signatures and loadings. Give a result of extract or fit, from labelled counts."
            + " A profile holds a fit for each class, such as SBS96." * (kind == "profile")
        )
    if absent := [name for name in signatures.columns if name not in loadings.columns]:
        raise InputError(f"The result has no loadings for {listing(absent)}. Give it as extract or fit made it.")
    record_table("signatures", signatures)
    record_table("loadings", loadings)
    weights = sample_weights(tables.get("territories"), tables.get("territory_weights"))
    loadings = unconverted(loadings[signatures.columns], signatures, weights)
    return signatures, loadings.rename(index=str), tables.get("counts")


def _scheme(signatures: pd.DataFrame, genes: Any) -> Scheme:
    scheme = detect_scheme(signatures.index)
    if scheme is None or scheme.name not in _COUNTED_AS:
        raise InputError(
            f"The result's channels, such as {listing(signatures.index[:2])}, are no classes of small variants. "
            f"Give a result in one of {', '.join(_COUNTED_AS)}."
        )
    if _COUNTED_AS[scheme.name] == "SBS384" and genes is None:
        raise InputError(f"The result is in {scheme.name}, which needs the strands. Give the annotation with --genes.")
    return scheme


def _compare_counts(model: _Model, found: NDArray[np.int64], counts: Any, samples: list[str]) -> None:
    """Other filters, or other files, still give probabilities: but for mutations that the fit never saw."""
    if not isinstance(counts, pd.DataFrame):
        return
    fitted, attributed = counts.rename(columns=str).sum().reindex(samples).to_numpy(), found.sum(axis=1)
    if len(differing := np.flatnonzero(model.known & (np.abs(fitted - attributed) > 0.5))):
        first = differing[0]
        notice(
            f"In {counted(len(differing), 'sample')} the mutations attributed are not those that were fitted: "
            f"{samples[first]!r} has {attributed[first]:,} here and {fitted[first]:,.0f} in the result. "
            "Check that the files and options are those of the count."
        )


MUTATION = ORIGIN.append(pa.field("channel", pa.int16()))


def mutation_rows(calls: pa.RecordBatch, found: Mutations) -> pa.RecordBatch:
    """A single base gets its own position and alleles, even within a longer call. Others keep their call's."""
    columns = {name: calls[name].take(found.call) for name in ORIGIN.names}
    if found.offset is not None:
        columns["position"] = calls["position"].to_numpy()[found.call] + found.offset
        for name in ("ref", "alt"):
            codes, starts, _ = encode_alleles(calls[name])
            columns[name] = pa.array(list(BASES)).take(codes[starts[found.call] + found.offset])
    return pa.RecordBatch.from_pydict(
        columns | {"sample": found.sample, "channel": found.channel.astype(np.int16)}, MUTATION
    )
