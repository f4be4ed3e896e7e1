"""Open a result folder."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from sigfit.errors import InputError
from sigfit.results.folder import RUN_FILE, read_run
from sigfit.results.storage import restore

# The `kind` in run.json, and the class that holds such a result. A kind, once released, stays.
_CLASSES = {
    "extract": "signatures.extract.result:Extraction",
    "fit": "signatures.fit.result:Fit",
    "match": "signatures.match.result:Matches",
    "simulate": "signatures.simulate.result:Simulation",
    "count": "variants.count.result:VariantCounts",
    "attribute": "signatures.attribute.result:Attribution",
    "cca": "methods.cca.result:Sgcca",
    "lasso": "methods.lasso.result:Lasso",
    "impute": "methods.impute.result:Completion",
    "tensor": "methods.tensor.result:TensorModel",
    "nnls": "methods.nnls.result:NnlsResult",
}
_FOLDER_KEYS = ("program", "format_version", "fields", "files")


def load(folder: str | PathLike[str]) -> Any:
    """Open the folder that a command or a result's ``save`` wrote, as the object that its function returns."""
    folder = Path(folder).expanduser()
    record = read_run(folder)
    try:
        module, name = _CLASSES[record["kind"]].split(":")
        run = {key: value for key, value in record.items() if key not in _FOLDER_KEYS}
        return getattr(import_module(f"sigfit.{module}"), name)(run=run, **restore(record["fields"], folder))
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / RUN_FILE} is damaged, or comes from a newer sigfit ({error!r}). "
            "Upgrade sigfit, or run the analysis again."
        ) from None
