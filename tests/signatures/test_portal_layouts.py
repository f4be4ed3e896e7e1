"""The files for cBioPortal and MultiQC, against the rules in their manuals."""

import json
import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sigfit

pytestmark = pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
NAMES = ["007", "<b>x</b>", "a b", "a_b", "NAME", "empty"]


@pytest.fixture(params=["fit", "extract"])
def result(request, counts, tmp_path):
    table, layout = counts.iloc[:, :6].set_axis(NAMES, axis=1).assign(empty=0), "MultiQC, cbioportal:brca_1"
    if request.param == "fit":
        made = sigfit.fit(table, only="SBS1,SBS2,SBS3,SBS13", method="nnls", layout=layout)
    else:
        made = sigfit.extract(table, 2, restarts=1, layout=layout)
    made.save(tmp_path / "out")
    return made


def test_cbioportal(result, tmp_path):
    folder, tables = tmp_path / "out" / "cbioportal", {}
    ids = pd.read_csv(folder / "sample_ids.tsv", sep="\t", index_col=0, dtype=str)["SAMPLE_ID"]
    assert ids.is_unique and ids.str.fullmatch(r"[\w.-]+").all() and list(ids[["007", "a_b"]]) == ["007", "a_b"]
    for path in folder.glob("meta_*"):
        meta = dict(line.split(": ", 1) for line in path.read_text().splitlines())
        fixed = [meta[key] for key in ("cancer_study_identifier", "genetic_alteration_type", "generic_assay_type")]
        assert fixed == ["brca_1", "GENERIC_ASSAY", "MUTATIONAL_SIGNATURE"] and meta["datatype"] == "LIMIT-VALUE"
        table = pd.read_csv(folder / meta["data_filename"], sep="\t")
        assert list(table) == ["ENTITY_STABLE_ID", *meta["generic_entity_meta_properties"].split(","), *ids]
        assert table["ENTITY_STABLE_ID"].is_unique and table["ENTITY_STABLE_ID"].str.fullmatch(r"[\w-]+").all()
        tables[re.fullmatch(r".*_(contribution|counts)_SBS", meta["stable_id"])[1]] = table.set_index("NAME")[ids]
    assert_allclose(tables["contribution"].T, result.loadings.div(result.loadings.sum(axis=1), axis=0), atol=1e-6)
    assert [re.fullmatch(r"(\w+) \([^()]+\)", name)[1] for name in tables["contribution"].index] == list(
        result.loadings
    )
    assert_allclose(tables["counts"], result.counts.loc[tables["counts"].index])


def test_multiqc(result, tmp_path):
    files = {(own := json.loads(p.read_text()))["plot_type"]: own for p in (tmp_path / "out").rglob("*_mqc.json")}
    bars, statistics = (pd.DataFrame(files[kind]["data"]).T for kind in ("bargraph", "generalstats"))
    assert list(bars.index) == ["007", "‹b›x‹/b›", *NAMES[2:]] and set(files["bargraph"]["categories"]) == set(bars)
    assert_allclose(bars[result.loadings.columns], result.loadings, atol=0.01)
    assert_allclose(statistics["SBS96_Mutations"], result.counts.sum())
    assert not list((tmp_path / "out").rglob("*Solution*"))


@pytest.mark.parametrize(("layout", "message"), [("cbio", "cbioportal, multiqc"), ("cbioportal:a b", "identifier")])
def test_a_wrong_layout_is_refused(counts, layout, message):
    with pytest.raises(sigfit.InputError, match=message):
        sigfit.fit(counts, layout=layout)
