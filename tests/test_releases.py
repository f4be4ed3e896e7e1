"""Every release's programs still run, and its result folders still open. scripts/record_release.py records them."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit.loading import result_kinds

ROOT = Path(__file__).parents[1]
RELEASES = sorted((ROOT / "tests" / "recorded" / "releases").iterdir())
FOLDERS = [folder for release in RELEASES for folder in sorted(release.iterdir()) if folder.is_dir()]
each_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}-{folder.name}")


def record_of(folder):
    return json.loads((folder / "run.json").read_text("utf-8"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_nothing_of_the_interface_is_gone(release):
    today = set(runpy.run_path(str(ROOT / "scripts" / "record_release.py"))["interface"]())
    assert [line for line in json.loads((release / "interface.json").read_text()) if line not in today] == []


@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
def test_every_kind_of_result_is_recorded_or_ready_for_the_next_release(tmp_path):
    recorded = {record_of(folder)["kind"] for folder in FOLDERS if folder.parent.name == sigfit.__version__}
    assert recorded and recorded <= set(result_kinds())
    waiting = set(result_kinds()) - recorded
    results = runpy.run_path(str(ROOT / "scripts" / "record_release.py"))["results"](tmp_path)
    while waiting:
        name, result = next(results, (None, None))
        assert result is not None, f"scripts/record_release.py makes no result of {waiting}"
        if result.run["kind"] in waiting:
            waiting.remove(result.run["kind"])
            result.save(tmp_path / name)
            test_a_released_folder_opens_whole(tmp_path / name)
            test_a_released_folder_can_be_shown_reported_and_saved_again(tmp_path / name, tmp_path / f"{name}-again")


def assert_holds(value, entry, folder):
    """Against the file as pandas reads it, not as sigfit does."""
    if "items" in entry:
        assert list(value) == [key for key, _ in entry["items"]]
        for key, item in entry["items"]:
            assert_holds(value[key], item, folder)
    elif "value" in entry:
        assert value == entry["value"]
    else:
        text = pd.read_csv(folder / entry["file"], sep="\t", header=None, dtype=str, keep_default_na=False).to_numpy()
        table, depth = pd.DataFrame(value), len(entry["index"])
        assert [list(map(str, np.atleast_1d(np.array(row, object)))) for row in table.index] == text[
            1:, :depth
        ].tolist()
        assert list(map(str, table.columns)) == list(text[0, depth:])
        for (_, column), cells in zip(table.items(), text[1:, depth:].T, strict=True):
            if column.dtype.kind == "f":
                np.testing.assert_array_equal(column, [float(cell or "nan") for cell in cells])
            else:
                assert list(map(str, column)) == list(cells)


@each_folder
def test_a_released_folder_opens_whole(folder):
    result, record = sigfit.load(folder), record_of(folder)
    assert record["fields"] and result.run["parameters"] == record["parameters"]
    for name, entry in record["fields"].items():
        assert_holds(getattr(result, name), entry, folder)


@each_folder
def test_a_released_folder_can_be_shown_reported_and_saved_again(folder, tmp_path):
    result = sigfit.load(folder)
    assert "Attributes:" in repr(result) and result.plot().axes
    assert "</html>" in sigfit.write_report(result, tmp_path / "report.html").read_text("utf-8")
    result.save(tmp_path / "again")
    assert set(record_of(folder)["files"]) <= set(record_of(tmp_path / "again")["files"])
