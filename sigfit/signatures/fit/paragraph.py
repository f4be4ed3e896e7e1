"""What `sigfit.fit` did, in sentences for a paper's methods."""

from typing import Any

from sigfit.results.paragraph import nnls_loss, series
from sigfit.signatures.cohort import described_catalog, described_counts


def sentences_of(result: Any, given: dict[str, Any], program: str) -> list[str]:
    run = result.run
    counts, catalog = described_counts(result), described_catalog(result)
    sentences = [f"The {counts} were attributed with {program} to the signatures of {catalog}."]
    if given["only"]:
        sentences.append(f"The candidates were limited to {series(given['only'])}.")
    if given["exclude"]:
        sentences.append(f"The candidates did not include {series(given['exclude'], 'or')}.")
    if "allowed" in run["inputs"]:
        sentences.append("Each sample was restricted to its own list of allowed signatures.")
    if given["method"] == "nnls":
        loss = nnls_loss(given)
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
