"""Threads, BLAS and the compilation cache."""

import os
import subprocess
import sys
import threading
import time

import numba
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sigfit.runtime import execution, threads
from sigfit.runtime.cores import available_cores, quotas
from sigfit.runtime.jit import kernel
from sigfit.runtime.threads import run_tasks, stop_if_abandoned


def blas_threads(_=None):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("jobs", [1, 2])
def test_blas_has_one_thread_during_tasks_and_its_own_number_after(jobs):
    list(run_tasks(abs, [1], 1))
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        assert list(run_tasks(blas_threads, range(3), jobs)) == [{1}] * 3
        assert blas_threads() == before


def test_one_job_starts_no_thread_and_many_keep_the_order():
    assert set(run_tasks(lambda _: threading.get_ident(), range(3), 1)) == {threading.get_ident()}
    assert list(run_tasks(lambda i: time.sleep(0.001 * (i % 3)) or i, range(40), 3)) == list(range(40))


def test_a_failure_stops_the_other_threads():
    finished = []

    def task(number):
        if number == 0:
            raise KeyboardInterrupt
        for _ in range(1000):
            stop_if_abandoned()
            time.sleep(0.01)
        finished.append(number)

    with pytest.raises(KeyboardInterrupt):
        list(run_tasks(task, range(4), 2))
    assert not finished


def test_the_default_cores_respect_affinity_and_the_allocation(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    assert available_cores() == 1
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cores() == 1


@pytest.mark.parametrize(
    ("groups", "files", "wanted"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, [2]),
        ("0::/job/step", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, [4]),
        (
            "4:cpu,cpuacct:/hidden\n3:cpuset:/",
            {"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"},
            [3],
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_quotas_are_found_in_both_versions_of_cgroups(tmp_path, groups, files, wanted):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{name}": files[name] for name in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(quotas(tmp_path)) == wanted


@pytest.mark.parametrize("command", [["extract", "-k", 2, "--restarts", 4], ["fit", "--only", "SBS1,SBS2,SBS5"]])
@pytest.mark.parametrize("asked", [True, False])
def test_a_command_keeps_to_one_core_if_asked_or_confined(cli, counts_path, monkeypatch, command, asked):
    seen, run = set(), threads.run_here

    def watched(function, *others):
        return run(lambda task: seen.add((threading.get_ident(), *blas_threads())) or function(task), *others)

    monkeypatch.setattr(threads, "run_here", watched)
    monkeypatch.setattr(execution, "run_here", watched)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8 if asked else 1)), raising=False)
    assert cli(*command, counts_path, *(["-j", 1] if asked else [])).status == 0
    assert seen == {(threading.get_ident(), 1)}


def test_a_failure_stops_the_threads_of_nested_tasks_too():
    started, finished = threading.Event(), []

    def inner(_):
        started.set()
        for _ in range(1000):
            stop_if_abandoned()
            time.sleep(0.01)
        finished.append(True)

    def outer(number):
        if number == 0 and started.wait(60):
            raise KeyboardInterrupt
        list(run_tasks(inner, range(2), 2))

    with pytest.raises(KeyboardInterrupt):
        list(run_tasks(outer, range(2), 2))
    assert not finished


def test_kernels_compile_uncached_when_no_cache_folder_is_writable(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel(lambda x: x + 1)(1) == 2


def test_a_script_needs_no_main_guard(counts_path, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sigfit\nprint(sigfit.extract({str(counts_path)!r}, k=2, restarts=4, jobs=2).loadings.shape)"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout == "(21, 2)\n"
