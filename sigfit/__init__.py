"""Mutational signatures from mutation counts, and the sparse solvers behind them.

The names in ``__all__`` are public and stable. Every submodule is internal.
"""

import re
from importlib import import_module
from pathlib import Path

__version__ = "0.2.0"

# Each name is imported on first use, so that `sigfit --help` waits for neither numba nor pandas.
_STUB = Path(__file__).with_suffix(".pyi").read_text("utf-8")
_HOMES = {name: home for home, name in re.findall(r"^from \.(\S+) import \(?\s*(\w+)", _STUB, re.MULTILINE)}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sigfit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"sigfit.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
