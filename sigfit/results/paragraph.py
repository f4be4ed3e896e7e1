"""What was done, in sentences for a paper's methods."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from sigfit.channels.schemes import counted_thing, detect_scheme
from sigfit.errors import counted
from sigfit.signatures.fit.function import DISAGREEMENT

_LOSSES = {
    "kl": "the Kullback-Leibler divergence",
    "frobenius": "the residual sum of squares",
    "chi2": "Pearson's χ²",
    "nb": "the negative-binomial deviance",
}
_LIBRARIES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "numba": "Numba"}


def paragraph(result: Any) -> str:
    run, versions = result.run, dict(result.run["versions"])
    sentences = _BY_RESULT[run["kind"]](result, run["parameters"], f"sigfit {versions.pop('sigfit')}")
    if not run["converged"]:
        sentences.append(_shortfall(result))
    if run["seed"] is not None:
        sentences.append(f"The random seed was {run['seed']}.")
    libraries = (f"{_LIBRARIES.get(name, name)} {version}" for name, version in versions.items())
    return " ".join([*sentences, f"The analysis ran on {_series(libraries)}."])


def _series(items: Iterable[object], last: str = "and") -> str:
    *first, final = map(str, items)
    return f"{', '.join(first)} {last} {final}" if first else final


def _shortfall(result: Any) -> str:
    if result.run["kind"] == "fit" and result.presence is not None:
        return f"The chains disagreed on some samples (R-hat above {DISAGREEMENT})."
    return "The computation did not meet its test of convergence."


def _data(result: Any) -> str:
    counts = pd.DataFrame(result.counts)
    scheme = detect_scheme([str(label) for label in counts.index])
    channels = f"{scheme.name} classification" if scheme else counted(len(counts), "channel")
    total = counted(round(np.nansum(counts)), counted_thing(counts.index))
    return f"{total} in {counted(counts.shape[1], 'sample')} ({channels})"


def _catalog(result: Any) -> str:
    return f"a catalogue ({result.run['catalog']['description']})"


def _minimised(given: dict[str, Any]) -> str:
    kept = ", and the best solution was kept" * (given["restarts"] > 1)
    loss = _LOSSES[given["loss"]]
    return f"{loss[0].upper()}{loss[1:]} was minimised over {counted(given['restarts'], 'random start')}{kept}."


def _nnls_loss(given: dict[str, Any]) -> str:
    return _LOSSES["kl" if given["solver"] == "mu-poisson" else "frobenius"]


def _penalty(given: dict[str, Any], reached: float) -> str:
    return (
        f"The loadings were penalised towards a sparsity of {given['sparsity']:g} by the "
        f"{given['sparsity_measure']} measure, and reached {reached:.3f}."
    )


def _extract(result: Any, given: dict[str, Any], program: str) -> list[str]:
    run, start = result.run, f"Signatures were extracted from {_data(result)} with {program}"
    sentences = _given_rank(run, given, start) if run["method"] == "nmf" else _chosen_rank(result, given, start)
    if run["fixed"]:
        verb = "was" if len(run["fixed"]) == 1 else "were"
        sentences.append(f"{_series(run['fixed'])} {verb} held fixed, and not counted in the rank.")
    if run["catalog"]:
        compared = len(result._match_catalog)
        summed = f"summed to {compared} channels and " if compared < len(result.signatures) else ""
        sentences.append(
            f"Each signature was {summed}compared with non-negative mixtures of up to "
            f"four signatures from {_catalog(result)}."
        )
    return sentences


def _given_rank(run: dict[str, Any], given: dict[str, Any], start: str) -> list[str]:
    sentences = [
        f"{start}, by non-negative matrix factorisation at a given rank of {given['k']}.",
        _minimised(given),
    ]
    if given["sparsity"] is not None:
        sentences.append(_penalty(given, run["sparsity"]))
    if given["bootstrap"]:
        sentences.append(
            "Stability and 90% intervals on the profiles were estimated from "
            f"{counted(given['bootstrap'], 'bootstrap resample')} of the cohort."
        )
    return sentences


def _chosen_rank(result: Any, given: dict[str, Any], start: str) -> list[str]:
    among = "" if given["k"] == "auto" else f" within the range {given['k']}"
    tied = result.ranks.index[result.ranks["Tied"]]
    doubt = f", which could not tell it from {_series(tied, 'or')}" if len(tied) else ""
    return [
        f"{start}, under a sparse negative-binomial model, by {counted(given['restarts'], 'search chain')}.",
        f"The rank, {result.run['rank']}, was chosen{among} by approximate log evidence{doubt}.",
        "Loadings, their 90% intervals and the probabilities of presence were then estimated by Markov chain Monte "
        "Carlo, with the signatures held as found.",
    ]


def _fit(result: Any, given: dict[str, Any], program: str) -> list[str]:
    run = result.run
    sentences = [f"The {_data(result)} were attributed with {program} to the signatures of {_catalog(result)}."]
    if given["only"]:
        sentences.append(f"The candidates were limited to {_series(given['only'])}.")
    if given["exclude"]:
        sentences.append(f"The candidates did not include {_series(given['exclude'], 'or')}.")
    if "allowed" in run["inputs"]:
        sentences.append("Each sample was restricted to its own list of allowed signatures.")
    if given["method"] == "nnls":
        loss = _nnls_loss(given)
        return [*sentences, f"Non-negative loadings minimised {loss} in each sample (solver {given['solver']})."]
    efforts = " or ".join(map(str, run["efforts"]))
    prior = "learned within each group of samples" if "groups" in run["inputs"] else "learned from the cohort"
    if given["independent"] or len(result.loadings) == 1:
        prior = "that drew on no other sample"
    return [
        *sentences,
        f"Counts were modelled as negative binomial, and each loading as zero or log-normal, under a prior {prior}.",
        f"The posterior was sampled by {run['chains']} Markov chains (effort {efforts}), and gave "
        f"{100 * given['level']:g}% intervals.",
        "A signature was called where its probability of presence was above 0.5. Where those called accounted for "
        "under 80% of a sample, the others with the largest expected loadings were called until they did.",
    ]


def _match(result: Any, given: dict[str, Any], program: str) -> list[str]:
    return [
        f"Using {program}, each signature was compared with non-negative mixtures of up to four signatures from "
        f"{_catalog(result)}."
    ]


def _simulate(result: Any, given: dict[str, Any], program: str) -> list[str]:
    noise = {"poisson": "Poisson", "nb": "negative-binomial", "multinomial": "multinomial"}[given["noise"]]
    return [f"The {_data(result)} were simulated with {program} from {_catalog(result)}, under {noise} noise."]


def _count(result: Any, given: dict[str, Any], program: str) -> list[str]:
    return [f"Variants were classified and counted by mutation type with {program}.", *_filters(given)]


def _attribute(result: Any, given: dict[str, Any], program: str) -> list[str]:
    return [
        f"Using {program}, each variant was given the probability that each signature caused it, from its "
        f"{result.run['scheme']} channel and its sample's loadings.",
        *_filters(given),
    ]


def _filters(given: dict[str, Any]) -> list[str]:
    sentences = []
    if given["keep_filter"]:
        sentences.append(f"Calls with the filter {_series(given['keep_filter'], 'or')} were kept.")
    if given["separate_doublets"]:
        sentences.append("The bases of doublets were not counted as single substitutions.")
    return sentences


def _cca(result: Any, given: dict[str, Any], program: str) -> list[str]:
    scores = result.scores
    sentences = [
        f"The blocks {_series(scores)} were related across {counted(len(next(iter(scores.values()))), 'sample')} by "
        f"sparse generalised canonical correlation analysis in {program}, with the {given['scheme']} scheme and "
        f"{counted(len(result.criterion), 'component')}."
    ]
    if given["response"] is not None:
        sentences.append(f"The response was {given['response']}.")
    how = "" if result.permutation is None else f", chosen against {counted(given['permutations'], 'permutation')},"
    sizes = (f"{value:.3g} for {name}" for name, value in result.sparsity.dropna().items())
    return [*sentences, f"The sparsity{how} was {_series(sizes)}."]


def _lasso(result: Any, given: dict[str, Any], program: str) -> list[str]:
    sentences = [f"A least-squares regression with an L1 penalty (the LASSO) was fitted with {program}."]
    if given["scale"]:
        sentences.append("Variables were scaled to unit standard deviation.")
    if given["nonnegative"]:
        sentences.append("Coefficients were constrained to be non-negative.")
    for name, penalty in (("ridge", "A ridge penalty"), ("fuse", "A fusion penalty")):
        if given[name]:
            sentences.append(f"{penalty} of {given[name]:g} was added.")
    lams = np.unique(result.lam)
    size = f"λ = {lams[0]:.4g}" if len(lams) == 1 else f"λ from {lams[0]:.4g} to {lams[-1]:.4g}"
    if result.folds is None:
        return [*sentences, f"The penalty was given as {size}."]
    rule = "at the least error" if given["rule"] == "min" else "by the one-standard-error rule"
    return [
        *sentences,
        f"The penalty, {size}, was chosen by {int(np.max(result.folds))}-fold cross-validation, {rule}.",
    ]


def _impute(result: Any, given: dict[str, Any], program: str) -> list[str]:
    how = "given" if result.path is None else "chosen by the error on held-out cells"
    return [
        f"Missing cells were estimated by soft-impute in {program}, from a model of rank {result.rank}"
        f"{' of the scaled variables' * given['scale']}.",
        f"The nuclear-norm penalty, λ = {result.lam:.4g}, was {how}.",
    ]


def _tensor(result: Any, given: dict[str, Any], program: str) -> list[str]:
    model, rank = {"parafac": "PARAFAC", "tucker": "Tucker"}[given["model"]], " × ".join(map(str, np.ravel(given["k"])))
    sentences = [f"A non-negative {model} model of rank {rank} was fitted with {program}.", _minimised(given)]
    return sentences if given["sparsity"] is None else [*sentences, _penalty(given, result.run["sparsity"])]


def _nnls(result: Any, given: dict[str, Any], program: str) -> list[str]:
    loss = _nnls_loss(given)
    return [f"Non-negative coefficients were fitted with {program}, minimising {loss} (solver {given['solver']})."]


_BY_RESULT: dict[str, Callable[[Any, dict[str, Any], str], list[str]]] = {
    "extract": _extract,
    "fit": _fit,
    "match": _match,
    "simulate": _simulate,
    "count": _count,
    "attribute": _attribute,
    "cca": _cca,
    "lasso": _lasso,
    "impute": _impute,
    "tensor": _tensor,
    "nnls": _nnls,
}
