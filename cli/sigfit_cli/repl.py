"""IPython for `sigfit shell`: at a terminal, or on a script from a pipe."""

import sys
import warnings
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.interactiveshell import InteractiveShell
from IPython.terminal.ipapp import TerminalIPythonApp
from traitlets.config import Config

from sigfit.errors import InputError
from sigfit_cli.figures import has_screen, keep
from sigfit_cli.terminal import show_error


def interact(names: dict[str, Any]) -> None:
    config = Config()
    config.TerminalIPythonApp.display_banner = False
    config.TerminalInteractiveShell.confirm_exit = False
    # Asking the live objects is instant, where Jedi takes seconds to read pandas.
    config.Completer.use_jedi = False
    app = TerminalIPythonApp.instance(config=config, user_ns=names)
    app.initialize([])
    _shorten_mistakes(app.shell)
    _keep_figures(app.shell, show=has_screen())
    app.start()


def run_script(script: str, names: dict[str, Any]) -> int:
    """Print the value of each bare expression, stop at the first error, and return the exit status."""
    config = Config()
    config.HistoryManager.enabled = False
    config.InteractiveShell.ast_node_interactivity = "all"
    config.InteractiveShell.xmode = "Plain"
    config.InteractiveShell.colors = "nocolor"
    shell = _ScriptShell.instance(config=config, user_ns=names, displayhook_class=_BareValues)
    names.update(exit=sys.exit, quit=sys.exit)
    _shorten_mistakes(shell)
    _keep_figures(shell, show=False)
    warnings.filterwarnings("ignore", "To exit: use")  # IPython's advice to someone at a terminal.
    outcome = shell.run_cell(script)
    error = outcome.error_before_exec or outcome.error_in_exec
    if isinstance(error, SystemExit):
        raise error
    return 0 if error is None else 2 if isinstance(error, InputError) else 1


def _shorten_mistakes(shell: Any) -> None:
    """A user's mistake gets one message, as it does from any command."""

    def show(_shell: Any, _kind: Any, error: BaseException, *_: Any, **__: Any) -> None:
        sys.stdout.flush()
        show_error(str(error))

    shell.set_custom_exc((InputError,), show)


def _keep_figures(shell: Any, show: bool) -> None:
    """A terminal cannot draw a figure, and would print only its size."""
    plain = shell.display_formatter.formatters["text/plain"]
    plain.for_type_by_name("sigfit.drawing.canvas", "PaperFigure", lambda figure, out, _: out.text(keep(figure, show)))


class _BareValues(DisplayHook):
    def write_output_prompt(self) -> None:
        pass

    def write_format_data(self, format_dict: dict[str, Any], md_dict: Any = None) -> None:
        if "text/plain" in format_dict:
            print(format_dict["text/plain"])


class _ScriptShell(InteractiveShell):
    def showtraceback(self, *arguments: Any, **options: Any) -> None:
        if not isinstance(sys.exception(), SystemExit):
            super().showtraceback(*arguments, **options)

    def _showtraceback(self, etype: Any, evalue: Any, stb: list[str]) -> None:
        sys.stdout.flush()
        print(self.InteractiveTB.stb2text(stb).strip(), file=sys.stderr)
