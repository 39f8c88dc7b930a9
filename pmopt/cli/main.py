"""The `pmopt` command."""

import errno
import io
import os
import sys
from contextlib import suppress
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import pmopt
from pmopt.cli import inputs, planning, scheduling, studying
from pmopt.cli.output import warn
from pmopt.kernels import hand_over_compiling, is_still_compiling
from pmopt.structure.patience import is_still_building

BAD_INPUT, INFEASIBLE = 2, 3


class _WithoutTypes:
    """Help names a flag's value, and has no use for Python's type of a switch or an argument."""

    def format_help(self: Any, context: Any, formatter: Any) -> None:
        for parameter in self.get_params(context):
            if parameter.param_type_name == "argument" or parameter.is_flag:
                parameter.display_type_rich = lambda ctx: None
        super().format_help(context, formatter)  # type: ignore[misc]


class _Command(_WithoutTypes, TyperCommand):
    pass


class _Group(_WithoutTypes, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    planning.solve,
    scheduling.schedule,
    planning.rank,
    studying.sweep,
    studying.bench,
    studying.simulate,
    inputs.fit,
    inputs.check,
    inputs.examples,
):
    app.command(cls=_Command)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pmopt {pmopt.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Choose which parts get preventive maintenance: proven optima beside greedy rankings.

    Example: pmopt solve waterworks
    """


def main(arguments: list[str] | None = None) -> None:
    try:
        _run(arguments)
    except SystemExit as ending:
        if arguments is None and (is_still_building() or is_still_compiling()):
            sys.stderr.flush()
            hand_over_compiling()
            os._exit(int(ending.code or 0))
        raise


def _give_up_on_stdout() -> None:
    """Python would otherwise try again as it ends, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _explained(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{error.filename or 'The output'} cannot be written ({error.strerror}). Free some space."
    return f"The system refused a request: {error}."


def _run(arguments: list[str] | None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A name that the terminal cannot show is no reason to fail.
    try:
        try:
            app(args=arguments, prog_name="pmopt")
        finally:
            sys.stdout.flush()
    except OSError as error:
        _give_up_on_stdout()
        if not isinstance(error, BrokenPipeError):
            with suppress(OSError):
                warn("error", [_explained(error)])
        sys.exit(BAD_INPUT)
    except pmopt.InputError as error:
        warn("error", error.problems)
        sys.exit(BAD_INPUT)
    except pmopt.InfeasibleError as error:
        warn("error", [str(error)])
        sys.exit(INFEASIBLE)
    except MemoryError:
        warn(
            "error",
            [
                (
                    "This request needs more memory than there is. Ask about a part of the plant, "
                    "or for fewer points."
                )
            ],
        )
        sys.exit(BAD_INPUT)
