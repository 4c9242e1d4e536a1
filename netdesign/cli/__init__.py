"""The command line. Each command imports what it needs, so that help appears at once."""

import sys
import warnings
from typing import Annotated, Any

import typer

from netdesign.cli import comparing, problems, solving, studies
from netdesign.cli.options import BAD_INPUT, FAILURE, ungrouped
from netdesign.engines.ending import exit_without_waiting
from netdesign.engines.signals import endings_as_ctrl_c
from netdesign.models.errors import EngineError, InputError
from netdesign.models.version import VERSION

app = typer.Typer(
    help="Design distribution networks under uncertain demand, with a proven gap.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for _command in (
    solving.solve,
    problems.init,
    problems.check,
    solving.report,
    solving.evaluate,
    studies.sweep,
    studies.what_if,
    studies.foresight,
    comparing.compare,
    problems.generate,
    problems.export,
    solving.solvers,
):
    app.command()(ungrouped(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"netdesign {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _complain(kind: str, message: object) -> None:
    from netdesign.models.wording import printable

    print(f"{kind}: {printable(str(message))}", file=sys.stderr)


def _show_warning(message: object, *_: Any, **__: Any) -> None:
    _complain("warning", message)


def main() -> None:
    """Run a command. Bad input ends with one message and status 2, any other expected failure with 1."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A name that the terminal cannot spell must not cost the result.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), endings_as_ctrl_c():
            warnings.showwarning = _show_warning
            app(prog_name="netdesign")
    except SystemExit as end:
        exit_without_waiting(int(end.code or 0))
        raise
    except (InputError, EngineError, OSError, MemoryError) as error:
        _complain("error", str(error) or "out of memory")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILURE)
