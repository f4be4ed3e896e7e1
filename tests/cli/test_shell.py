"""`sigfit shell`, from a pipe and in a terminal."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sigfit
from sigfit_cli.commands.shell import _things_to_try, _tools

COMMAND = [sys.executable, "-m", "sigfit_cli", "shell"]
ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def own_history(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))


def piped(script, *arguments):
    content = script if isinstance(script, bytes) else script.encode()
    ended = subprocess.run([*COMMAND, *map(str, arguments)], input=content, capture_output=True, cwd=ROOT, timeout=300)
    return ended.returncode, ended.stdout.decode(), ended.stderr.decode()


def test_a_script_prints_its_values_and_nothing_else(counts_path):
    script = (
        "counts.shape\r\ndef twice(x):\r\n    y = 2 * x\r\n\r\n    return y\r\nprint(twice('é'))\r\n%who_ls DataFrame"
    )
    status, out, err = piped(script.encode("utf-16"), counts_path)
    assert (status, err) == (0, "") and out == "(96, 21)\néé\n['counts']\n"


def test_a_result_folder_is_opened(counts, tmp_path):
    sigfit.extract(counts, 2, restarts=2).save(tmp_path / "out")
    status, out, err = piped("np.shape(loadings), type(signatures) is pd.DataFrame\nresult", tmp_path / "out")
    assert (status, err) == (0, "") and out.startswith("((21, 2), True)\n2 signatures in 21 samples")


def test_a_plot_is_saved_beside_earlier_ones_and_says_where(tmp_path):
    (tmp_path / "sigfit-plot-1.png").write_text("mine")
    status, out, err = piped(f"import os; os.chdir({str(tmp_path)!r})\nsimulate(k=1, samples=2).plot()")
    saved = tmp_path.resolve() / "sigfit-plot-2.png"
    assert (status, out, err) == (0, f"Saved the plot as {saved}\n", "")
    assert saved.read_bytes().startswith(b"\x89PNG") and (tmp_path / "sigfit-plot-1.png").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("1 / 0", 1, r"Traceback.*line 2.*ZeroDivisionError: division by zero\n"),
        ("read_counts('absent.tsv')", 2, r"Error: [^\n]*absent.tsv[^\n]*\n"),
        ("exit(3)", 3, ""),
    ],
)
def test_a_script_stops_at_its_first_error(line, status, message):
    found = piped(f"print('before')\n{line}\nprint('after')\n")
    assert found[:2] == (status, "before\n") and re.fullmatch(message, found[2], re.S)


@pytest.mark.parametrize(("source", "words"), [("absent.tsv", "absent.tsv"), (".", "not a sigfit"), ("-", "as a file")])
def test_bad_data_is_refused_before_the_shell_opens(cli, source, words):
    ended = cli("shell", source)
    assert (ended.status, ended.out) == (2, "") and words in ended.err


@pytest.mark.filterwarnings("ignore::sigfit.SigfitWarning")
def test_the_three_things_to_try_work(counts):
    unknown = counts.iloc[:7, :3].set_axis(list("abcdefg"))
    solved = sigfit.nnls([[10, 1], [5, 2]], [1, 8], details=True)
    for data in ({}, {"counts": counts.iloc[:, :1]}, {"counts": unknown}, {"result": solved}):
        tries, names = _things_to_try(data), _tools() | data
        assert len(tries) == 3
        for code in tries:
            exec(code.removesuffix("?"), names)


def test_in_a_terminal(counts_path):
    pexpect = pytest.importorskip("pexpect")
    # This terminal never answers a request for the cursor's position.
    environment = os.environ | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", "NO_COLOR": "1"}
    arguments = [*COMMAND[1:], str(counts_path)]
    with pexpect.spawn(COMMAND[0], arguments, env=environment, encoding="utf-8", timeout=120) as terminal:

        def answer(keys, expected):
            terminal.expect_exact("\x1b[?2004h")  # The prompt switches bracketed paste on when it starts to listen.
            terminal.send(keys)
            terminal.expect_exact(expected)

        terminal.expect_exact("96 channels × 21 samples")
        terminal.expect_exact("extract(counts, k=4)")
        answer("read_cou\t", "nts")
        terminal.send("('absent.tsv')\r")
        terminal.expect_exact("Error: ")
        assert "Traceback" not in terminal.before
        answer("int(counts.to_numpy().sum())\r", "183916")
        answer("nnls([[10, 1], [5, 2]], [1, 8], details=True)\r", "Non-negative fit of 1 problem")
        answer("\x04", "")
        terminal.expect(pexpect.EOF)
    assert terminal.exitstatus == 0
