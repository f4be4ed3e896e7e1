"""Record what this release promises, for tests/test_releases.py: its interface, and a result folder of each kind.

python scripts/record_release.py
"""

import dataclasses
import inspect
import json
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from typer.main import get_command

import sigfit
import sigfit_rbridge
from sigfit.loading import result_class, result_kinds
from sigfit.methods.sparse_coding.paths import LarsPath, SparseCode
from sigfit_cli.main import app

ROOT = Path(__file__).parents[1]
RELEASES = ROOT / "tests" / "recorded" / "releases"


def interface() -> Iterator[str]:
    """One line for each thing that a program may rely on. A later release must still give every line."""
    for package in (sigfit, sigfit_rbridge):
        for name in package.__all__:
            yield f"{package.__name__}.{name}"
            if inspect.isfunction(function := getattr(package, name)):
                yield from _arguments(f"{package.__name__}.{name}", function)
    results = {kind: result_class(kind) for kind in result_kinds()}
    for kind, result in (results | {"nlars_path": LarsPath, "sparse_code": SparseCode}).items():
        for name in sorted({*dir(result), *(field.name for field in dataclasses.fields(result))}):
            if not name.startswith("_"):
                yield f"result of {kind}: {name}"
                if inspect.isfunction(method := getattr(result, name, None)):
                    yield from _arguments(f"result of {kind}: {name}", method)
    for name, command in get_command(app).commands.items():
        options = [option for option in command.params if option.param_type_name == "option"]
        yield from (f"sigfit {name} {flag}" for option in options for flag in [*option.opts, *option.secondary_opts])
        yield from (f"sigfit {name}: argument {i}" for i in range(len(command.params) - len(options)))
        yield f"sigfit {name}: {sum(parameter.required for parameter in command.params)} required"


def _arguments(name: str, function: Any) -> Iterator[str]:
    parameters = inspect.signature(function).parameters.values()
    yield f"{name}: {sum(p.default is p.empty and p.kind is not p.VAR_KEYWORD for p in parameters)} required"
    for position, parameter in enumerate(parameters):
        yield f"{name}({parameter.name}{'' if parameter.default is parameter.empty else f'={parameter.default!r}'})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}: {parameter.name} at {position}"


def results(scratch: Path) -> Iterator[tuple[str, Any]]:
    """Small results that fill every field between them."""
    rng = np.random.default_rng(0)
    names = ["007", "NA", "my tumour", "=SUM(A1)", "Zoë", "T-6"]
    cohort = sigfit.read_counts(ROOT / "data" / "counts.tsv").iloc[:, :9]
    counts = cohort.iloc[:, :6].set_axis(names, axis=1)
    groups = pd.Series(list("aaabbb"), names)
    only = ["SBS1", "SBS2", "SBS3", "SBS5", "SBS13"]
    yield "extract", sigfit.extract(counts, 2, restarts=2, bootstrap=3, opportunities="exome", layout="sigprofiler")
    yield "extract-auto", (found := sigfit.extract(counts, "2-3", restarts=2))
    yield "extract-array", sigfit.extract(counts.to_numpy()[:8], 2, restarts=2)
    yield "fit", (known := sigfit.fit(counts, "v3.4", only=only, groups=groups, allowed=pd.DataFrame(1, names, only)))
    arms = pd.DataFrame({"Arm": list("aaabbbccc")}, cohort.columns)
    yield "compare", sigfit.compare(sigfit.fit(cohort, "v3.4", only=only), arms, by="Arm")
    territories = dict.fromkeys(names[:3], "exome") | dict.fromkeys(names[3:], "genome")
    yield "fit-territories", sigfit.fit(counts, only=only, tissue="breast", opportunities=territories)
    stranger = np.outer(rng.dirichlet(np.full(96, 0.1)), [3000] * 4 + [0] * 2)
    yield "extract-guided", sigfit.extract(counts + rng.poisson(stranger), guided=True, catalog=known)
    yield "fit-nnls", sigfit.fit(counts, "v3.4", only=only, method="nnls")
    yield "match", sigfit.match(found, "v3.4")
    yield "simulate", sigfit.simulate(k=2, samples=3)

    bases = "".join(rng.choice(list("ACGT"), 400))
    (genome := scratch / "genome.fa").write_text(f">1\n{bases}\n")
    (genes := scratch / "genes.bed").write_text("1\t0\t200\tgene\t0\t+\n")
    calls = [(1, i + 1, "007", bases[i], "A" if bases[i] != "A" else "G") for i in range(20, 380, 20)]
    calls += [(1, 31, "007", bases[30], bases[30] + "T"), (2, 5, "007", "A", "C")]
    variants = pd.DataFrame(calls, columns=["CHROM", "POS", "SAMPLE", "REF", "ALT"])
    yield "count", sigfit.count(variants, genome, genes=genes)
    starts = 10**6 * np.arange(1, 6)
    segments = pd.DataFrame({"sample": "007", "chr": 1, "startpos": starts, "endpos": starts + 10**5})
    (junctions := scratch / "007.bedpe").write_text(
        "chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tsvclass\n1\t99\t100\t1\t5099\t5100\tdeletion\n"
    )
    everything = [variants.assign(Clone=["early", "late"] * 10), segments.assign(nMajor=2, nMinor=1), junctions]
    yield "count-structural", sigfit.count(everything, genome)
    yield "count-strata", sigfit.count(everything[0], genome, by="Clone")
    yield "profile", sigfit.profile(variants, genome)
    yield "attribute", sigfit.attribute(variants, known, genome)

    X = pd.DataFrame(rng.normal(size=(12, 4)).round(2), [f"s{i}" for i in range(12)], list("wxyz"))
    classes = pd.Series(np.where(X["w"] > 0, "high", "low"), X.index, name="class")
    yield "lasso", sigfit.lasso(X, classes, [2.0, 1.0, 0.1], folds=3)._with_predictions(X[:3])
    blocks = {"a": X[["w", "x"]], "b": X[["y", "z"]], "class": classes}
    yield "cca", sigfit.sgcca(blocks, "auto", response="class", permutations=3)
    yield "impute", sigfit.soft_impute(X.mask(X > 1), [1.0, 0.5])
    yield "tensor", sigfit.tensor(rng.poisson(20, (3, 2, 4)), 2, model="tucker", restarts=2)
    yield "nnls", sigfit.nnls(X.abs(), X[["w", "x"]].abs() + 1, solver="pcd", details=True, max_iter=5)


def main() -> None:
    warnings.simplefilter("ignore", sigfit.SigfitWarning)
    folder = RELEASES / sigfit.__version__
    folder.mkdir(parents=True)  # A release's record is never rewritten.
    (folder / "interface.json").write_text(json.dumps(list(interface()), indent=0) + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        for name, result in results(Path(scratch)):
            result.save(folder / name)


if __name__ == "__main__":
    main()
