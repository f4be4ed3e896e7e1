"""A cache that is full, damaged or out of date costs a compilation, and never a wrong or failed run."""

import errno
import importlib.util
import sys

import pytest
from numba.core.caching import IndexDataCacheFile


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Install a kernel that adds `number`, and import it as a new process would."""
    monkeypatch.delenv("SIGFIT_NO_CACHE", raising=False)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def install(number):
        path, text = tmp_path / "adding.py", "from sigfit.runtime.jit import kernel\n@kernel\ndef add(x): return x + "
        if not path.exists() or path.read_text() != f"{text}{number}":
            path.write_text(f"{text}{number}")
        spec = importlib.util.spec_from_file_location("adding", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "adding", module)
        spec.loader.exec_module(module)
        return module.add

    return install


def run(add, x=1):
    """The answer, and whether it came from the cache."""
    return add(x), bool(add.stats.cache_hits)


def test_a_save_that_fails_after_an_upgrade_does_not_bring_the_old_kernel_back(release, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert [run(release(1)), run(release(1))] == [(2, False), (2, True)]
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        assert run(release(20)) == (21, False)
    assert [run(release(20)), run(release(20))] == [(21, False), (21, True)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-40], lambda data: data[:-40] + bytes(40)])
def test_a_damaged_cache_is_replaced(release, tmp_path, suffix, damage):
    release(1)(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(release(1)), run(release(1))] == [(2, False), (2, True)]


def test_code_that_another_process_saved_for_other_types_is_not_run(release, tmp_path):
    add = release(1)
    assert (add(1), add(0.5)) == (2, 1.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert run(release(1), 0.5) == (1.5, False)
