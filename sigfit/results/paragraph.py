"""What was done, in sentences for a paper's methods."""

from collections.abc import Iterable
from typing import Any

from sigfit.errors import counted

_LOSSES = {
    "kl": "the Kullback-Leibler divergence",
    "frobenius": "the residual sum of squares",
    "chi2": "Pearson's χ²",
    "nb": "the negative-binomial deviance",
}
OBJECTIVE_NAMES = {
    "kl": "KL divergence",
    "frobenius": "residual sum of squares",
    "chi2": "Pearson χ²",
    "nb": "half the negative-binomial deviance",
}
_LIBRARIES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "numba": "Numba"}


def paragraph(result: Any) -> str:
    run, versions = result.run, dict(result.run["versions"])
    sentences = result._methods(run["parameters"], f"sigfit {versions.pop('sigfit')}")
    if not run["converged"]:
        sentences.append(result._shortfall())
    if run["seed"] is not None:
        sentences.append(f"The random seed was {run['seed']}.")
    libraries = (f"{_LIBRARIES.get(name, name)} {version}" for name, version in versions.items())
    return " ".join([*sentences, f"The analysis ran on {series(libraries)}."])


def series(items: Iterable[object], last: str = "and") -> str:
    *first, final = map(str, items)
    return f"{', '.join(first)} {last} {final}" if first else final


def minimised(given: dict[str, Any]) -> str:
    kept = ", and the best solution was kept" * (given["restarts"] > 1)
    loss = _LOSSES[given["loss"]]
    return f"{loss[0].upper()}{loss[1:]} was minimised over {counted(given['restarts'], 'random start')}{kept}."


def nnls_loss(given: dict[str, Any]) -> str:
    return _LOSSES["kl" if given["solver"] == "mu-poisson" else "frobenius"]


def sparsity_penalty(given: dict[str, Any], reached: float) -> str:
    return (
        f"The loadings were penalised towards a sparsity of {given['sparsity']:g} by the "
        f"{given['sparsity_measure']} measure, and reached {reached:.3f}."
    )
