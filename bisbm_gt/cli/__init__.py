"""The `bisbm` command. Results go to standard output, everything else to standard error."""

from __future__ import annotations

import io
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Any

import click

from ..writing.atomic import guarding_inputs
from ..writing.interrupts import endings_as_ctrl_c
from ..writing.text import for_terminal

# The summaries stand here, so that `bisbm --help` imports no command, and no NumPy.
COMMANDS = {
    "fit": "Find the groups in a network.",
    "inspect": "Show how a file is read.",
    "show": "Print, plot or report a saved fit again.",
    "compare": "Weigh flat against hierarchical models of a network.",
    "table": "Compare the models on every network in a folder.",
    "reproduce": "Redo a figure of the paper.",
    "generate": "Write a network with known blocks.",
}
BY_SIGNAL = 128  # a shell's status for a process that a signal ended, less the signal's number
INTERRUPTED = BY_SIGNAL + signal.SIGINT


def _load(name: str) -> click.Command | None:
    command: click.Command | None = None
    match name:
        case "fit":
            from .fit import command
        case "inspect":
            from .inspect import command
        case "show":
            from .show import command
        case "compare":
            from .compare import command
        case "table":
            from .table import command
        case "reproduce":
            from .reproduce import command
        case "generate":
            from .generate import command
    return command


class _Commands(click.Group):
    """Imports a command only when it is asked for, and reports what it raises in plain lines."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), guarding_inputs():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise  # click ends quietly, as `bisbm ... | head` needs
            except (ValueError, TypeError, OSError, ImportError) as error:
                raise click.ClickException(describe_error(error)) from error
            except MemoryError as error:
                raise click.ClickException(f"Out of memory. {describe_error(error)}") from error
            except KeyboardInterrupt:
                click.echo("Interrupted.", err=True)
                ctx.exit(INTERRUPTED)


def _release() -> str:
    try:
        return metadata.version("bisbm-gt")
    except metadata.PackageNotFoundError:
        return "(not installed)"


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(_release(), message="bisbm-gt %(version)s")
def cli() -> None:
    """Find groups in bipartite networks with the bipartite stochastic block model."""


def main(args: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not cost the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    with endings_as_ctrl_c() as received:
        try:
            cli.main(args, prog_name="bisbm")
        except SystemExit as ending:
            if received and ending.code == INTERRUPTED:
                sys.exit(BY_SIGNAL + received[0])
            raise


def describe_error(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return _one_line(f"{error.filename}: {error.strerror}.")
    return _one_line(error)


def _show_warning(message: Warning | str, *args: Any, **kwargs: Any) -> None:
    click.echo(f"Warning: {_one_line(message)}", err=True)


def _one_line(message: object) -> str:
    return for_terminal(" ".join(line.strip() for line in str(message).splitlines()))
