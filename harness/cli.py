"""The `cutsweep` command."""

import errno
import io
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from harness.commands import create, launch, monitor, report, solve
from harness.support.system import require_posix
from harness.support.terminal import printable
from solver.errors import InputError, LicenceUnavailableError, ModelTooLargeError, NumericalError

EXIT_FAILED, EXIT_BAD_INPUT = 1, 2

_FORBIDDEN = {errno.EACCES, errno.EPERM, errno.EROFS}
_NOT_ON_WINDOWS = ("run", "submit", "resume", "cancel")

_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Start": (solve.solve, create.init, create.generate),
    "Launch a sweep": (launch.dry_run, launch.run, launch.submit),
    "Follow a sweep": (monitor.status, launch.resume, monitor.cancel, monitor.logs),
    "Read the results": (monitor.collect, report.report),
}


class _BareFlags:
    """Hides the `<bool>` that Typer would show beside a flag, as if the flag took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        options = super().get_params(ctx)  # type: ignore[misc]
        for option in options:
            if getattr(option, "is_flag", False):
                option.metavar = ""
        return options


class _Command(_BareFlags, TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Typer has no option whose value may be left out, as that of `init --example` may.
        if self.name == "init" and args[-1:] == ["--example"]:
            args = [*args, ""]
        return super().parse_args(ctx, args)


class _Group(_BareFlags, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _panel, _functions in _COMMANDS.items():
    for _function in _functions:
        app.command(cls=_Command, rich_help_panel=_panel)(_function)


def _print_version(asked: bool) -> None:
    if asked:
        from harness.support import provenance

        print(f"cutsweep {provenance.package_version()} (code {provenance.code_revision()})")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Solve two-stage problems by Benders decomposition, and run experiments here or on SLURM."""
    if context.invoked_subcommand in _NOT_ON_WINDOWS:
        require_posix(f"`cutsweep {context.invoked_subcommand}`")


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit. An error that the user can fix is shown without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A login node's locale may be plain ASCII, and a name with an accent must not end a run.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="cutsweep")
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _FORBIDDEN and error.filename:
            error = InputError(f"Cannot use {error.filename}: {error.strerror}.")
        code = _exit_code(error)
        if code is None:
            raise
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(code)


def _exit_code(error: Exception) -> int | None:
    if isinstance(error, InputError | ModelTooLargeError):
        return EXIT_BAD_INPUT
    if isinstance(error, LicenceUnavailableError | NumericalError | OSError):
        return EXIT_FAILED
    import analysis

    return EXIT_BAD_INPUT if isinstance(error, analysis.ResultsError) else None
