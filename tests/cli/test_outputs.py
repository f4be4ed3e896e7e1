"""Standard output and error, where they lead to a file."""

import os
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "sigfit_cli"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["--version"], ["--help"], ["convert", "{}"]])
def test_a_full_standard_output_gives_one_message(counts_path, arguments):
    with open("/dev/full", "w") as full:
        line = [*COMMAND, *(word.format(counts_path) for word in arguments)]
        done = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "Error: Cannot write to standard output: No space left on device. Send it to another place.\n"


def test_the_summary_may_be_sent_into_the_result_folder(tmp_path):
    with (tmp_path / "summary.txt").open("w") as summary:
        subprocess.run([*COMMAND, "simulate", "--samples", "2", "-o", tmp_path], stdout=summary, check=True)
    assert (tmp_path / "run.json").exists() and "2 samples" in (tmp_path / "summary.txt").read_text()
