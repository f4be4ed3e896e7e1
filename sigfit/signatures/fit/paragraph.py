"""What `sigfit.fit` did, in sentences for a paper's methods."""

from typing import Any

from sigfit.catalogs.tissues import BY_SAMPLE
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
    model = _first_model(result, given) if "taught" not in run else _model(result, given)
    return [
        *sentences,
        *model,
        f"The posterior was sampled by {run['chains']} Markov chains (effort {' or '.join(map(str, run['efforts']))}), "
        f"and gave {100 * given['level']:g}% intervals.",
        "A signature was called where its probability of presence was above 0.5. Where those called accounted for "
        "under 80% of a sample, the likeliest others were called until they did.",
    ]


def _model(result: Any, given: dict[str, Any]) -> list[str]:
    noise = "as negative binomial"
    if result.run["real_tumours"]:
        noise = "with Poisson noise and the departures from the catalogue that real tumours show"
    start = "favoured no signature"
    if result.tissues is not None:
        tissue = {None: "an inferred mixture of tissues", BY_SAMPLE: "each sample's tissue"}
        start = f"started from the signatures of {tissue.get(given['tissue'], 'the tissue ' + repr(given['tissue']))}"
        start += " in the tumours of Alexandrov et al. (2020)"
    learning = "was refined on the cohort" + ", from which a group could depart" * ("groups" in result.run["inputs"])
    if "reference" in result.run["inputs"]:
        learning = "was refined on a reference cohort, and on none of these samples"
    elif result.run["taught"] is None:
        learning = "drew on no other sample"
    return [
        f"Counts were modelled {noise}. The sparse prior on the loadings {start}, and {learning}.",
        "Signatures of one cause were called together, and a loading was shrunk where its presence was under 0.8.",
    ]


def _first_model(result: Any, given: dict[str, Any]) -> list[str]:
    """That of sigfit 0.1.0."""
    prior = "learned within each group of samples" if "groups" in result.run["inputs"] else "learned from the cohort"
    if given["independent"] or len(result.loadings) == 1:
        prior = "that drew on no other sample"
    return [
        f"Counts were modelled as negative binomial, and each loading as zero or log-normal, under a prior {prior}."
    ]
