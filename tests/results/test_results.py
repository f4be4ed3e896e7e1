"""Result folders."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sigfit
from sigfit import InputError
from sigfit.results.base import Result
from sigfit.results.folder import read_run, write_folder
from sigfit.results.storage import restore, store


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Tables(Result):
    tables: dict

    def _write_extras(self, folder):
        if "broken" in self.tables:
            raise OSError(28, "No space left on device")


def save(folder, *names):
    Tables(run={}, tables={name: np.ones(2) for name in names}).save(folder)


def listed(folder):
    return sorted(path.name for path in folder.iterdir())


def round_trip(values, folder):
    return restore(json.loads(json.dumps(store(values, folder))), folder)


labels = st.lists(
    st.sampled_from(["007", "NA", "", " x ", "1e3", "a\tb", 'q"', "a\nb", "a\rb", "é☃", "=1+1", "True"]),
    min_size=1,
    max_size=4,
    unique=True,
)


@given(labels, labels, st.data())
def test_any_labels_and_numbers_come_back_exactly(tmp_path_factory, rows, columns, data):
    cells = data.draw(st.lists(st.floats(), min_size=len(rows) * len(columns), max_size=len(rows) * len(columns)))
    table = pd.DataFrame(np.reshape(cells, (len(rows), -1)), pd.Index(rows, name="Samples"), columns)
    back = round_trip({"table": table}, tmp_path_factory.mktemp("result"))["table"]
    pd.testing.assert_frame_equal(back, table, check_exact=True)


def test_every_kind_of_field_comes_back(tmp_path):
    mixed = pd.DataFrame({"n": [1, 2], "x": [0.1, np.nan], "ok": [True, False], "text": ["NA", "007"]})
    stacked = mixed.set_index(["text", "n"])
    values = {"mixed": mixed, "by": {"../a": stacked, "../A": mixed["x"], 3: np.eye(2)}, "lam": 0.5, "none": None}
    back = round_trip(values, tmp_path)
    pd.testing.assert_frame_equal(back["mixed"], mixed)
    pd.testing.assert_frame_equal(back["by"]["../a"], stacked)
    pd.testing.assert_series_equal(back["by"]["../A"], mixed["x"])
    np.testing.assert_array_equal(back["by"][3], np.eye(2))
    assert (back["lam"], back["none"]) == (0.5, None)
    assert len({name.lower() for name in listed(tmp_path)}) == 4


@pytest.mark.parametrize("from_inside", [False, True])
def test_a_result_replaces_an_earlier_one_and_keeps_the_users_files(tmp_path, monkeypatch, from_inside):
    folder = tmp_path / "out"
    save(folder, "old")
    (folder / "notes.txt").write_text("mine")
    if from_inside:
        monkeypatch.chdir(folder)
    save("." if from_inside else folder, "new")
    assert listed(folder) == ["notes.txt", "run.json", "tables_new.tsv"] and listed(tmp_path) == ["out"]
    assert (folder / "notes.txt").read_text() == "mine"


def test_nothing_else_is_ever_replaced(tmp_path):
    (tmp_path / "run.json").write_text("{}")
    with pytest.raises(InputError, match="already holds files"):
        save(tmp_path, "a")
    with pytest.raises(InputError, match="is a file"):
        save(tmp_path / "run.json" / "out", "a")
    save(tmp_path / "out", "a")
    (tmp_path / "out" / "tables_b.tsv").write_text("mine")
    with pytest.raises(InputError, match=r"your own 'tables_b\.tsv'"):
        save(tmp_path / "out", "b")
    assert (tmp_path / "out" / "tables_b.tsv").read_text() == "mine"


def test_a_failed_write_leaves_the_earlier_result(tmp_path):
    save(tmp_path / "out", "old")
    with pytest.raises(InputError, match="No space left"):
        save(tmp_path / "out", "broken")
    assert listed(tmp_path) == ["out"] and listed(tmp_path / "out") == ["run.json", "tables_old.tsv"]


def test_load_gives_the_result_back_and_notices_damage(counts, tmp_path):
    result, folder = sigfit.extract(counts, 2, restarts=2), tmp_path / "out"
    result.save(folder)
    back = sigfit.load(folder)
    pd.testing.assert_frame_equal(back.loadings, result.loadings, check_exact=True)
    assert back.run == result.run and repr(back) == repr(result)
    lines = (folder / "loadings.tsv").read_text().splitlines(keepends=True)
    (folder / "loadings.tsv").write_text("".join(lines[:-1]))
    with pytest.raises(InputError, match=r"loadings\.tsv is missing or damaged"):
        sigfit.load(folder)
    (folder / "run.json").write_text(json.dumps({"program": "sigfit", "format_version": 99}))
    with pytest.raises(InputError, match="newer sigfit"):
        sigfit.load(folder)
    with pytest.raises(InputError, match="not a sigfit result"):
        sigfit.load(tmp_path)


def writing(*names, meanwhile=lambda: None):
    def write(staging):
        for name in names:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(names[0])
        meanwhile()
        return {}

    return write


@pytest.mark.skipif(os.name != "posix", reason="needs permissions")
def test_a_rerun_leaves_subfolders_and_permissions_as_they_were(tmp_path):
    folder = tmp_path / "out"
    write_folder(folder, writing("a", "gone/a", "stays/a"))
    (folder / "empty").mkdir()
    (folder / "private").mkdir()
    (folder / "private" / "key").write_text("patients")
    modes = {".": 0o750, "private": 0o700, "stays": 0o700, "a": 0o600, "run.json": 0o600}
    for name, mode in modes.items():
        (folder / name).chmod(mode)
    write_folder(folder, writing("a", "stays/b"))
    assert listed(folder) == ["a", "empty", "private", "run.json", "stays"] and listed(folder / "stays") == ["b"]
    assert {name: (folder / name).stat().st_mode & 0o777 for name in modes} == modes
    with pytest.raises(InputError, match="your own 'empty'"):
        write_folder(folder, writing("empty"))


@pytest.mark.parametrize("log", ["run.log", ".command.err", "slurm-12.out", "job.o31", "stderr", "logs/fit.txt"])
def test_a_folder_that_holds_only_a_log_is_as_good_as_empty(tmp_path, log):
    (tmp_path / log).parent.mkdir(exist_ok=True)
    (tmp_path / log).write_text("started")
    (tmp_path / "catalog.txt").write_text("mine")
    with pytest.raises(InputError, match=r"already holds files \('catalog\.txt'\)"):
        save(tmp_path, "a")
    (tmp_path / "catalog.txt").unlink()
    save(tmp_path, "a")
    assert read_run(tmp_path)["files"] == ["tables_a.tsv"] and (tmp_path / log).read_text() == "started"


@pytest.mark.parametrize("is_new", [False, True])
def test_a_save_that_is_overtaken_replaces_the_other_whole(tmp_path, is_new):
    folder = tmp_path / "out"
    if not is_new:
        write_folder(folder, writing("old"))
    write_folder(folder, writing("slow", "both", meanwhile=lambda: write_folder(folder, writing("quick", "both"))))
    assert listed(folder) == ["both", "run.json", "slow"] and (folder / "both").read_text() == "slow"


@pytest.mark.skipif(os.name != "posix", reason="needs locks")
def test_simultaneous_saves_never_mix(tmp_path):
    folder, together = tmp_path / "out", threading.Barrier(3, timeout=60)
    names = [f"table{i}" for i in range(10)]
    with ThreadPoolExecutor(3) as pool:
        for _ in range(15):
            list(pool.map(lambda run: write_folder(folder, writing(run, *names, meanwhile=together.wait)), "ABC"))
            (run,) = {(folder / name).read_text() for name in names}
            assert listed(folder) == [run, "run.json", *names] and listed(tmp_path) == ["out"]
