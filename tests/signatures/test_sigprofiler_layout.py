"""The files that scripts written for SigProfiler read."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

import sigfit
from sigfit.signatures.sigprofiler_layout import whole_mutations, write_extract_layout, write_fit_layout


def read(path):
    return pd.read_csv(path, sep="\t", index_col=0)


def solution(made, k):
    return made.signatures.iloc[:, :k], made.loadings.iloc[:, :k]


@pytest.fixture
def made():
    return sigfit.simulate(only="SBS1,SBS5,SBS13", samples=6)


def test_assignment(made, tmp_path):
    made.counts["Sample2"], made.loadings.loc["Sample2"] = 0, 0
    write_fit_layout(tmp_path, made.counts, made.signatures, made.loadings)
    root = tmp_path / "Assignment_Solution"
    activities = read(root / "Activities/Assignment_Solution_Activities.txt")
    assert activities.index.name == "Samples" and (activities.dtypes == np.int64).all()
    assert ((activities - made.loadings).abs() < 1).all(axis=None) and activities.loc["Sample2"].sum() == 0
    lines = (root / "Signatures/Assignment_Solution_Signatures.txt").read_text().splitlines()
    assert lines[0] == "MutationType\tSBS1\tSBS5\tSBS13" and lines[1].startswith("A[C>A]A\t0.00088616\t")
    row = read(root / "Solution_Stats/Assignment_Solution_Samples_Stats.txt").loc["Sample1"]
    observed, fitted = made.counts["Sample1"], made.signatures @ made.loadings.loc["Sample1"]
    assert row["KL Divergence"] == round(stats.entropy(observed, fitted), 5)
    assert row["Correlation"] == round(stats.pearsonr(observed, fitted)[0], 3)
    assert row["L1_Norm_%"] == f"{round(100 * (observed - fitted).abs().sum() / observed.sum(), 3)}%"


def test_extractor(made, tmp_path):
    solutions = {k: solution(made, k) for k in (3, 2)}
    write_extract_layout(tmp_path, made.counts, solutions, 3, stabilities={3: [0.9, 0.8, 1]}, decomposed=solutions[3])
    root = tmp_path / "SBS96"
    headers = {path.relative_to(root).as_posix(): path.read_text().split("\n")[0] for path in root.rglob("*.txt")}
    two, three, cosmic = "\tSBS96A\tSBS96B", "\tSBS96A\tSBS96B\tSBS96C", "\tSBS1\tSBS5\tSBS13"
    de_novo, decomposed = (
        "Suggested_Solution/SBS96_De-Novo_Solution",
        "Suggested_Solution/COSMIC_SBS96_Decomposed_Solution",
    )
    assert headers == {
        "Samples.txt": "\t".join(["MutationType", *made.counts]),
        "All_Solutions/SBS96_2_Signatures/Signatures/SBS96_S2_Signatures.txt": "MutationType" + two,
        "All_Solutions/SBS96_2_Signatures/Activities/SBS96_S2_NMF_Activities.txt": "Samples" + two,
        "All_Solutions/SBS96_3_Signatures/Signatures/SBS96_S3_Signatures.txt": "MutationType" + three,
        "All_Solutions/SBS96_3_Signatures/Activities/SBS96_S3_NMF_Activities.txt": "Samples" + three,
        f"{de_novo}/Signatures/SBS96_De-Novo_Signatures.txt": "MutationType" + three,
        f"{de_novo}/Activities/SBS96_De-Novo_Activities_refit.txt": "Samples" + three,
        f"{decomposed}/Signatures/COSMIC_SBS96_Signatures.txt": "MutationType" + cosmic,
        f"{decomposed}/Activities/COSMIC_SBS96_Activities.txt": "Samples" + cosmic,
    }
    np.testing.assert_allclose(
        read(root / de_novo / "Signatures/SBS96_De-Novo_Signatures.txt"), made.signatures, atol=1e-8
    )
    lines = (root / "All_solutions_stat.csv").read_text().splitlines()
    assert lines[0].startswith("Signatures,Stability (Avg Silhouette),Minimum Stability,Considerable Solution,P-value,")
    error = np.linalg.norm(made.counts - made.signatures @ made.loadings.T) / np.linalg.norm(made.counts)
    assert lines[1].startswith("2,N/A,N/A,NO,") and lines[2].startswith(f"3*,0.9,0.8,YES,N/A,{round(100 * error, 2)}%,")


def test_other_schemes_arrays_and_missing_cells(tmp_path):
    made = sigfit.simulate(scheme="CN48", k=2, samples=3)
    write_extract_layout(tmp_path, made.counts, {2: solution(made, 2)}, 2)
    counts = made.counts.to_numpy(float, copy=True)
    counts[0, 0] = np.nan
    write_extract_layout(tmp_path, counts, {2: (made.signatures.to_numpy(), made.loadings.to_numpy())}, 2)
    for kind in ("CNV48", "CH48"):
        table = read(tmp_path / kind / f"All_Solutions/{kind}_2_Signatures/Signatures/{kind}_S2_Signatures.txt")
        assert list(table) == [kind + "A", kind + "B"]
        assert "nan" not in (tmp_path / kind / "All_solutions_stat.csv").read_text()


@given(arrays(float, (3, 6), elements=st.just(0.0) | st.floats(0, 1e6)))
def test_rounding_keeps_totals_and_zeros(loadings):
    whole = whole_mutations(loadings)
    assert (whole.sum(axis=1) == np.rint(loadings.sum(axis=1))).all()
    assert (np.abs(whole - loadings) < 1).all() and not whole[loadings == 0].any()
