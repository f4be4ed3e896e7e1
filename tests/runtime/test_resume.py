"""Carrying on after a kill, and never reusing what does not belong."""

import itertools
import json
import os
import pickle
import signal
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import runtime_tasks as tasks
import sigfit
from runtime_tasks import contents
from sigfit import InputError, SigfitWarning
from sigfit.results.folder import check_destination, checkpoint_folder, read_run, write_folder
from sigfit.runtime import checkpoints
from sigfit.runtime import execution as execution_module
from sigfit.runtime.execution import execution
from sigfit.runtime.finished import Finished
from sigfit.runtime.packing import Arrays, Unpackable, pack, unpack
from sigfit.runtime.provenance import recording
from sigfit.runtime.threads import run_tasks, spawn_seeds
from sigfit.solvers.nmf.problem import Problem
from sigfit.solvers.nnls.design import Solution

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")
pytestmark = pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")


def described(value):
    return json.dumps(pack(value, Arrays()))


def run_kept(folder, function, items, jobs=1):
    with execution(checkpoint=folder):
        return list(run_tasks(function, items, jobs))


@pytest.fixture
def squares(tmp_path):
    """Square some numbers with a checkpoint, check the answers, and give the numbers that had to be computed."""

    def run(numbers, jobs=1):
        log = tmp_path / "log"
        log.write_text("")
        assert run_kept(tmp_path / "kept", partial(tasks.logged, str(log)), numbers, jobs) == [n**2 for n in numbers]
        return sorted(map(int, log.read_text().split()))

    return run


def test_a_key_depends_on_content_alone():
    table = np.arange(6.0).reshape(2, 3)
    used, fresh = Problem(table, "kl"), Problem(table.copy(), "kl")
    assert used.totals.size and described(used) == described(fresh)
    assert described([table, table]) == described([table, table.copy()])
    assert described(partial(tasks.scaled, table, 1)) == described(partial(tasks.scaled, table, 8))
    assert described(partial(tasks.scaled, jobs=1)) == described(partial(tasks.scaled, jobs=None))
    tables = [table, table + 1e-15, table.reshape(3, 2), table.view(np.int64), np.asfortranarray(table)]
    others = [used, replace(used, loss="nb"), 1, 1.0, True, "1", [1], (1,), np.int64(1), 0.0, -0.0, tasks.same]
    different = [*tables, *others, tasks.process, *spawn_seeds(0, 2), *spawn_seeds(1, 2)]
    assert len(set(map(described, different))) == len(different)


steps = st.sampled_from([1, 2, -1, -3])


@given(st.sampled_from(["f8", "f4", "i2", "?"]), st.permutations(range(3)), steps, steps, st.integers(0, 5))
def test_arrays_come_back_with_their_strides(dtype, axes, first, last, length):
    whole = (np.random.default_rng(0).normal(size=(5, 6, 7)) * 3).astype(dtype)
    array = whole.transpose(axes)[::first, :length, ::last]
    back = Finished.from_bytes(Finished(array, [], 0.0).to_bytes()).outcome
    np.testing.assert_array_equal(back, array, strict=True)
    assert back.flags.writeable and back.sum() == array.sum()
    assert array.flags.c_contiguous or back.strides == array.strides


def test_every_kind_of_outcome_comes_back():
    plain = [None, 2**80, -0.0, float("inf"), "a\nb☃", (np.float32(0.1), np.True_), {3: range(2), "a": slice(1, None)}]
    outcome = [*plain, np.array(2.5), Problem(np.eye(2), "kl"), Solution(*range(6)), spawn_seeds(0, 2)[1]]
    assert repr(Finished.from_bytes(Finished(outcome, [], 0.0).to_bytes()).outcome) == repr(outcome)


@pytest.mark.parametrize(
    "tree",
    [
        ["function", "os", "getpid"],
        ["partial", ["function", "os", "getpid"], ["list", []], ["dict", []]],
        ["method", "text", "upper"],
        ["record", "subprocess", "Popen", ["dict", []]],
        ["record", "sigfit.runtime.threads", "ThreadPoolExecutor", ["dict", []]],
        ["record", "sigfit.runtime.threads", "run_tasks", ["dict", []]],
        ["record", "sigfit.solvers.nmf.problem", "Problem", ["dict", [["__dict__", ["dict", []]]]]],
        ["array", "O", [1], None, 0],
    ],
)
def test_a_checkpoint_can_hold_nothing_but_data(tree):
    with pytest.raises(Unpackable):
        unpack(tree, lambda _: bytes(8))


def test_a_well_signed_record_of_something_else_is_computed_again(squares, monkeypatch, tmp_path):
    module = json.dumps([["record", "this", "s", ["dict", []]], [], 0]).encode() + b"\n"
    for content in (pickle.dumps(7), module, b"[1]\n"):
        with monkeypatch.context() as patch:
            patch.setattr(Finished, "to_bytes", lambda _, content=content: content)
            assert squares([2]) == [2]
    assert squares([2]) == [2] and "this" not in sys.modules


def test_only_what_is_missing_is_computed(squares, capsys):
    assert squares([1, 3, 5], jobs=2) == [1, 3, 5] and not capsys.readouterr().err
    assert squares(range(7)) == [0, 2, 4, 6]
    assert "Reused 3 of 7 tasks" in capsys.readouterr().err
    assert squares(range(7), jobs=3) == []


def test_other_code_reuses_nothing(squares, monkeypatch, capsys):
    squares([1])
    changed = {**execution_module.software(), "sigfit source": "0"}
    monkeypatch.setattr(execution_module, "software", lambda: changed)
    assert squares([1]) == [1] and "Reused nothing" in capsys.readouterr().err


def test_a_file_cut_or_damaged_anywhere_gives_the_right_answers(squares, tmp_path):
    squares(range(3))
    [path] = (tmp_path / "kept").iterdir()
    whole = path.read_bytes()
    for place in range(0, len(whole), 3):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            for other in path.parent.iterdir():
                other.unlink()
            path.write_bytes(damaged)
            computed = squares(range(3))
            assert computed and (0 not in computed or place < len(whole) / 2)
    assert squares(range(3)) == []


def test_what_the_consumer_does_to_an_outcome_is_not_kept(tmp_path):
    for _ in range(2):
        with execution(checkpoint=tmp_path):
            for outcome in run_tasks(partial(tasks.scaled, np.ones(2), 1), [3, 3], 1):
                assert outcome.tolist() == [3, 3]
                outcome += 1


def test_notices_are_given_again(tmp_path):
    for _ in range(2):
        with recording("test") as run, pytest.warns(SigfitWarning) as warned:
            run_kept(tmp_path, tasks.remark, range(4))
        assert run.notices == [str(warning.message) for warning in warned] == ["1 is odd.", "3 is odd."]


def test_blocks_nest_and_only_outermost_tasks_are_kept(tmp_path, capsys):
    for _ in range(2):
        with execution(checkpoint=tmp_path), execution():
            assert list(run_tasks(lambda number: number + 1, range(2), 1)) == [1, 2]
            list(run_tasks(tasks.nested, range(2), 2))
    assert "Reused 2 of 2 tasks" in capsys.readouterr().err
    assert len(checkpoints.Checkpoint(tmp_path, print)) == 2


def test_an_outcome_too_large_for_its_time_is_not_kept(tmp_path):
    store = checkpoints.Checkpoint(tmp_path, print)
    store.save([(bytes(32), bytes(10**6), 0.001)])
    assert not contents(tmp_path)
    store.save([(bytes(32), bytes(10**6), 1.0)])
    store.close()
    assert contents(tmp_path)


def test_a_full_disk_does_not_stop_the_run(squares, monkeypatch, capsys):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(checkpoints, "FileIO", full)
    assert squares(range(3)) == [0, 1, 2]
    assert capsys.readouterr().err.count("No space left") == 1


def test_bad_input_writes_nothing_and_spares_earlier_work(tmp_path, monkeypatch):
    monkeypatch.setattr(execution_module, "_BRIEF", 0)
    with pytest.raises(InputError, match="will not do"):
        run_kept(tmp_path / "new" / "kept", tasks.refuse, range(4))
    assert not list(tmp_path.iterdir())
    run_kept(tmp_path, tasks.refuse, [1])
    before = contents(tmp_path)
    with pytest.raises(InputError, match="will not do"):
        run_kept(tmp_path, tasks.refuse, range(4))
    assert contents(tmp_path) == before
    with pytest.raises(InputError, match="is a file"):
        run_kept(tmp_path / next(iter(before)), tasks.same, [1])


@pytest.mark.parametrize(
    "analyse",
    [
        partial(sigfit.extract, k=3, restarts=6),
        partial(sigfit.extract, k=3, restarts=4, sparsity=0.5),
        partial(sigfit.extract, k="2-3", restarts=2),
        partial(sigfit.fit, only=["SBS1", "SBS2", "SBS3", "SBS5", "SBS13"]),
    ],
    ids=["extract", "sparse", "discovery", "fit"],
)
def test_a_resumed_analysis_gives_the_same_files_and_a_changed_one_starts_again(analyse, counts, tmp_path, capsys):
    def run(table=counts, **options):
        analyse(table, checkpoint=tmp_path / "kept", **options).save(tmp_path / "out")
        return capsys.readouterr().err

    analyse(counts).save(tmp_path / "unbroken")
    run()
    [path] = (tmp_path / "kept").iterdir()
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "Carrying on" in run(jobs=2)
    assert contents(tmp_path / "out") == contents(tmp_path / "unbroken")
    changed = counts.copy()
    changed.iloc[0, 0] += 1
    assert "Reused nothing" in run(changed) and "Reused nothing" in run(seed=1)


@pytest.mark.parametrize("measure", ["l0", "l1l2", "hoyer"])
@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
def test_sparse_restarts_are_kept_as_well_as_the_ordinary_ones(counts, tmp_path, capsys, measure):
    analyse = partial(sigfit.extract, counts, 3, restarts=3, sparsity=0.78 if measure == "l1l2" else 0.6)
    first, second = (analyse(sparsity_measure=measure, checkpoint=tmp_path) for _ in range(2))
    assert "Reused 6 of 6 tasks" in capsys.readouterr().err
    assert first.loadings.equals(second.loadings)


# Runs a command that signals itself once three tasks are kept. With STUCK it then cannot be interrupted, like a kernel.
SIGNALLED = """
import itertools, os, signal, time
from contextlib import suppress
from sigfit.runtime import execution
from sigfit.runtime.checkpoints import Checkpoint
from sigfit_cli.main import main

signal.signal(signal.SIGINT, signal.default_int_handler)  # Tests run in the background inherit it ignored.
save, saves, stuck = Checkpoint.save, itertools.count(1), "STUCK" in os.environ

def save_and_signal(*arguments):
    save(*arguments)
    if next(saves) == 3:
        with suppress(KeyboardInterrupt) if stuck else suppress():
            os.kill(os.getpid(), int(os.environ["SIGNAL"]))
            time.sleep(600 if stuck else 0.1)
        time.sleep(600 if stuck else 0)

Checkpoint.save, execution._BRIEF = save_and_signal, 0
main()
"""


@posix
@pytest.mark.parametrize(
    ("name", "jobs", "stuck"), [("SIGKILL", 2, {}), ("SIGINT", 2, {}), ("SIGINT", 1, {"STUCK": "1"})]
)
def test_the_same_command_carries_on(cli, counts_path, tmp_path, name, jobs, stuck):
    command = ["extract", str(counts_path), "-k", "3", "--restarts", "20", "-o"]
    assert cli(*command, "unbroken").status == 0
    environment = os.environ | stuck | {"SIGNAL": str(signal.Signals[name].value)}
    arguments = [sys.executable, "-c", SIGNALLED, *command, "out", "-j", str(jobs)]
    ended = subprocess.run(arguments, env=environment, capture_output=True, text=True, timeout=300)
    if name == "SIGINT":
        assert ended.returncode == 130 and ended.stderr.count("same command") == 1 and "Traceback" not in ended.stderr
    assert not (tmp_path / "out").exists() and contents(checkpoint_folder("out"))
    assert cli(*command, "out", "--loss", "mistyped").status == 2
    again = cli(*command, "out")
    assert again.status == 0 and " of 20 tasks" in again.err
    assert contents(tmp_path / "out") == contents(tmp_path / "unbroken")
    assert sorted(os.listdir()) == ["out", "unbroken"]


def test_a_checkpoint_inside_the_destination_is_no_part_of_it(cli, counts_path, tmp_path):
    assert checkpoint_folder(".").parent == tmp_path
    run_kept(checkpoint_folder("."), tasks.same, [1])
    assert cli("extract", counts_path, "-k", 2, "--restarts", 2, "-o", ".").status == 0
    assert sorted(contents(tmp_path)) == sorted(["run.json", *read_run(".")["files"]])


def writing(*names):
    def write(staging):
        for name in names:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(str(names))
        return {}

    return write


def killed_at(step, work):
    """Do `work` in a child that dies at its `step`-th use of the file system. False if there are not that many."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, 9)
        return status == 9
    steps, status = itertools.count(), 1
    try:
        changes = ("open", "os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.link")
        sys.addaudithook(lambda event, _: event in changes and next(steps) == step and os._exit(9))
        work()
        status = 0
    finally:
        os._exit(status)


@posix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("from_inside", [False, True])
@pytest.mark.parametrize("replacing", [False, True])
def test_a_write_killed_at_any_step_loses_nothing_and_leaves_nothing(tmp_path, monkeypatch, from_inside, replacing):
    new, mine = writing("both", "sub/new"), {"notes": b"mine"} if replacing else {}
    write_folder(tmp_path / "unbroken", new)
    wanted = contents(tmp_path / "unbroken") | mine
    for step in itertools.count():
        out = tmp_path / str(step) / "out"
        out.mkdir(parents=True)
        if replacing:
            write_folder(out, writing("both", "old"))
            (out / "notes").write_text("mine")
        before = contents(out)
        monkeypatch.chdir(out if from_inside else tmp_path)
        if not killed_at(step, partial(write_folder, out, new)):
            break
        if (out / "run.json").exists():
            assert {name: text for name, text in contents(out).items() if name[0] != "."} in (before, wanted)
        out.mkdir(exist_ok=True)  # As a job script would.
        check_destination(out)
        assert contents(out) in (before, wanted)
        write_folder(out, new)
        assert contents(out) == wanted and os.listdir(out.parent) == ["out"] and not list(out.glob(".*"))
    assert step > 8


@posix
def test_a_write_in_progress_is_not_taken_for_a_leftover(tmp_path):
    def write(staging):
        writing("a")(staging)
        check_destination(tmp_path / "out")
        return {}

    write_folder(tmp_path / "out", write)
    assert sorted(contents(tmp_path / "out")) == ["a", "run.json"]
