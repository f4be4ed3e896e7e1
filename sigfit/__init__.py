"""Mutational signatures from mutation counts, and the sparse solvers behind them.

The names in ``__all__`` are public and stable. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each name is imported on first use, so that `sigfit --help` waits for neither numba nor pandas.
_HOMES = {
    "InputError": "errors",
    "SigfitWarning": "errors",
    "attribute": "signatures.attribute.function",
    "catalog": "catalogs.lookup",
    "convert": "tables.converting",
    "count": "variants.count.function",
    "count_contexts": "variants.genome.context_counts",
    "extract": "signatures.extract.function",
    "fit": "signatures.fit.function",
    "lasso": "methods.lasso.function",
    "load": "loading",
    "match": "signatures.match.function",
    "nlars_path": "methods.sparse_coding.function",
    "nnls": "methods.nnls.function",
    "project_l1": "methods.projection",
    "project_l1_l2": "methods.projection",
    "read_counts": "tables.reading",
    "sgcca": "methods.cca.function",
    "simulate": "signatures.simulate.function",
    "soft_impute": "methods.impute.function",
    "sparse_code": "methods.sparse_coding.function",
    "tensor": "methods.tensor.function",
    "write_report": "report.writing",
}

__all__ = [
    "InputError",
    "SigfitWarning",
    "attribute",
    "catalog",
    "convert",
    "count",
    "count_contexts",
    "extract",
    "fit",
    "lasso",
    "load",
    "match",
    "nlars_path",
    "nnls",
    "project_l1",
    "project_l1_l2",
    "read_counts",
    "sgcca",
    "simulate",
    "soft_impute",
    "sparse_code",
    "tensor",
    "write_report",
]

if TYPE_CHECKING:
    from sigfit.catalogs.lookup import catalog
    from sigfit.errors import InputError, SigfitWarning
    from sigfit.loading import load
    from sigfit.methods.cca.function import sgcca
    from sigfit.methods.impute.function import soft_impute
    from sigfit.methods.lasso.function import lasso
    from sigfit.methods.nnls.function import nnls
    from sigfit.methods.projection import project_l1, project_l1_l2
    from sigfit.methods.sparse_coding.function import nlars_path, sparse_code
    from sigfit.methods.tensor.function import tensor
    from sigfit.report.writing import write_report
    from sigfit.signatures.attribute.function import attribute
    from sigfit.signatures.extract.function import extract
    from sigfit.signatures.fit.function import fit
    from sigfit.signatures.match.function import match
    from sigfit.signatures.simulate.function import simulate
    from sigfit.tables.converting import convert
    from sigfit.tables.reading import read_counts
    from sigfit.variants.count.function import count
    from sigfit.variants.genome.context_counts import count_contexts


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sigfit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"sigfit.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
