"""`sigfit validate`: sound results pass, corrupted ones fail, and what was not checked never passes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit.solvers.nnls.gram import SOLVERS
from sigfit_rbridge import validate

pytestmark = pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")


def verdicts(result):
    return validate(result)["Verdict"].to_dict()


def edit(path, change):
    change(pd.read_csv(path, sep="\t", index_col=0)).to_csv(path, sep="\t")


def nudged(table, factor=1.01):
    """With its largest entry changed."""
    values = table.to_numpy(copy=True)
    values[np.unravel_index(np.abs(values).argmax(), values.shape)] *= factor
    return pd.DataFrame(values, table.index, table.columns)


@pytest.fixture
def thin(counts):
    """As sparse as exomes, with an empty sample, an empty channel and missing cells."""
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.binomial(counts, 0.01), counts.index, counts.columns, float)
    table.iloc[:, 2], table.iloc[5] = 0, 0
    return table.mask(random.random(table.shape) < 0.02)


@pytest.fixture
def blocks():
    random = np.random.default_rng(0)
    shared = random.normal(size=(25, 1))
    return {
        name: pd.DataFrame(shared + random.normal(size=(25, 6))).add_prefix(name).add_prefix("S", axis=0)
        for name in "ab"
    }


def test_every_solver_agrees_and_a_missing_package_is_no_pass(nnls, glmnet, without_rgcca):
    table = validate()
    missing = table.index.str.match("SGCCA|projection")
    assert {f"NNLS {s}" for s in (*SOLVERS, "mu-poisson")} <= {name.split(",")[0] for name in table.index}
    assert set(table["Verdict"][~missing]) == {"agrees"} and set(table["Verdict"][missing]) == {"not checked"}
    assert table["Note"][missing].str.endswith('install.packages("RGCCA")').all()


def test_the_command_checks_the_built_in_problems(nnls, glmnet, rgcca, cli):
    ended = cli("validate", "--strict")
    assert (ended.status, ended.err) == (0, "") and "0 disagreed, 0 not checked" in ended.out
    assert all(f"SGCCA {scheme}" in ended.out for scheme in ("horst", "centroid", "factorial"))


def test_strict_fails_on_a_missing_package(without_rgcca, blocks, cli):
    sigfit.sgcca(blocks, 0.6).save("out")
    lenient, strict = cli("validate", "out"), cli("validate", "out", "--strict", "--quiet")
    assert lenient.status == 0 and "0 agreed, 0 disagreed, 1 not checked" in lenient.out
    assert (strict.status, strict.out) == (1, "")
    assert 'install.packages("RGCCA")' in lenient.out and 'install.packages("RGCCA")' in strict.err


@pytest.mark.parametrize("loss", ["kl", "frobenius", "chi2", "nb"])
def test_an_extraction_solves_its_problem_and_no_other(nnls, counts, thin, loss):
    for table in (thin, counts):
        result = sigfit.extract(table, 3, loss=loss, restarts=2)
        assert list(verdicts(result).values()) == ["agrees"] * 4
    other = {**result.run, "parameters": {**result.run["parameters"], "loss": "chi2" if loss == "kl" else "kl"}}
    assert list(verdicts(replace(result, run=other)).values())[:3] == ["DISAGREES"] * 3


@pytest.mark.parametrize(
    ("file", "change"),
    [
        ("loadings", lambda table: nudged(table, 1.0001)),
        ("loadings", lambda table: nudged(table, -1)),
        ("loadings", lambda table: nudged(table, np.nan)),
        ("loadings", lambda table: table.mul(np.arange(len(table)) > 0, axis=0)),
        ("loadings", lambda table: table.set_axis(table.index[::-1])),
        ("signatures", nudged),
        ("signatures", lambda table: table.mul(np.arange(len(table)) > 0, axis=0)),
        ("signatures", lambda table: nudged(table, np.inf)),
        ("counts", nudged),
    ],
)
def test_a_corrupted_extraction_fails(nnls, counts, cli, tmp_path, file, change):
    sigfit.extract(counts, 3, restarts=2).save("out")
    edit(tmp_path / "out" / f"{file}.tsv", change)
    ended = cli("validate", "out")
    assert (ended.status, ended.err) == (1, "") and "DISAGREES" in ended.out


def test_a_sorted_file_still_passes_and_a_renamed_sample_is_named(nnls, counts, cli, tmp_path):
    sigfit.extract(counts, 3, restarts=2).save("out")
    edit(tmp_path / "out" / "loadings.tsv", lambda table: table.sort_index().iloc[:, ::-1])
    assert cli("validate", "out", "--strict").status == 0
    edit(tmp_path / "out" / "loadings.tsv", lambda table: table.rename({"PD4199a": "other"}))
    ended = cli("validate", "out")
    assert ended.status == 2 and "PD4199a" in ended.err


def test_signatures_need_to_be_optimal_unless_they_were_fixed(nnls, counts):
    result = sigfit.extract(counts, 2, fixed=["SBS1", "SBS2"], restarts=2)
    found = verdicts(result)
    assert set(found.values()) == {"agrees"} and "new signatures" in found
    found = verdicts(replace(result, run={**result.run, "fixed": []}))
    assert (found["loadings"], found["signatures"]) == ("agrees", "DISAGREES")


def test_sparse_loadings_are_optimal_only_where_they_are_not_zero(nnls, counts):
    result = sigfit.extract(counts, 3, sparsity=0.5, restarts=2)
    assert set(verdicts(result).values()) == {"agrees"}
    assert verdicts(replace(result, loadings=nudged(result.loadings)))["non-zero loadings"] == "DISAGREES"
    for parameters, verdict in (({"sparsity": None}, "DISAGREES"), ({"sparsity_measure": "hoyer"}, "not checked")):
        run = {**result.run, "parameters": result.run["parameters"] | parameters}
        assert verdicts(replace(result, run=run))["loadings"] == verdict


@pytest.mark.parametrize("solver", ["cone", "mu-poisson"])
def test_a_least_squares_fit_keeps_to_what_was_allowed(nnls, counts, solver):
    catalog = sigfit.catalog()[["SBS1", "SBS2", "SBS3", "SBS5"]]
    allowed = pd.DataFrame(np.arange(84).reshape(21, 4) % 5 > 0, counts.columns, catalog.columns)
    limited, free = (sigfit.fit(counts, catalog, method="nnls", solver=solver, allowed=a) for a in (allowed, None))
    assert verdicts(limited)["loadings"] == verdicts(free)["loadings"] == "agrees"
    assert verdicts(replace(limited, loadings=free.loadings))["loadings"] == "DISAGREES"
    assert verdicts(replace(free, loadings=limited.loadings))["loadings"] == "DISAGREES"


def test_posterior_loadings_are_not_checked_but_their_totals_are(nnls, counts):
    result = sigfit.fit(counts.iloc[:, :2], only=["SBS1", "SBS2", "SBS5"])
    found = verdicts(result)
    assert found.pop("loadings") == "not checked" and list(found.values()) == ["agrees"] * 3
    assert verdicts(replace(result, loadings=nudged(result.loadings)))["loadings sum to totals"] == "DISAGREES"


def test_discovered_signatures_are_not_checked(nnls, counts):
    found = verdicts(sigfit.extract(counts.iloc[:, :6], range(1, 3), restarts=2))
    assert found.pop("loadings") == found.pop("signatures") == "not checked" and set(found.values()) == {"agrees"}


@pytest.mark.parametrize("file", ["weights_a", "scores_b", "criterion", "blocks_a"])
def test_a_corrupted_cca_fails(rgcca, blocks, cli, tmp_path, file):
    classes = pd.Series(np.where(blocks["a"]["a0"] > 0, "b", ["C", "a"] * 12 + ["a"]), blocks["a"].index)
    sigfit.sgcca({**blocks, "y": classes.to_frame("y")}, 0.7, k=2, response="y").save("out")
    assert cli("validate", "out", "--strict").status == 0
    edit(tmp_path / "out" / f"{file}.tsv", nudged)
    assert cli("validate", "out").status == 1


@pytest.mark.parametrize("lam", [2.0, [4.0, 1.0], None])
@pytest.mark.parametrize("file", ["coef", "y"])
def test_a_corrupted_lasso_fails(glmnet, blocks, cli, tmp_path, lam, file):
    sigfit.lasso(blocks["a"], blocks["b"]["b0"], lam, scale=True).save("out")
    assert cli("validate", "out", "--strict").status == 0
    edit(tmp_path / "out" / f"{file}.tsv", nudged)
    assert cli("validate", "out").status == 1


def test_variables_that_a_lasso_did_not_keep_are_not_checked(glmnet, blocks, monkeypatch):
    monkeypatch.setattr("sigfit.methods.lasso.tabulating._MOST_CELLS", 1)
    result = sigfit.lasso(blocks["a"], blocks["b"]["b0"], 12.0)
    assert verdicts(result) == {"LASSO": "agrees", "unused variables": "not checked"}


def test_other_results_and_other_folders(r, cli, tmp_path):
    sigfit.nnls([[10, 1], [5, 2]], [1, 8], details=True).save("out")
    assert verdicts("out") == {"nnls": "not checked"}
    ended = cli("validate", tmp_path)
    assert ended.status == 2 and "not a sigfit result" in ended.err
    with pytest.raises(sigfit.InputError, match="DataFrame"):
        validate(pd.DataFrame())
