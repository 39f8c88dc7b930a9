"""The table of commands, and their help."""

import importlib
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import pmopt

# Each command's module, in the order of the help.
COMMANDS = {
    "solve": "planning",
    "schedule": "scheduling",
    "rank": "planning",
    "sweep": "sweeping",
    "bench": "benchmarking",
    "simulate": "simulating",
    "fit": "inputs",
    "check": "inputs",
    "examples": "inputs",
}


def application(wanted: str = "") -> typer.Typer:
    """If `wanted` names a command, only that one is loaded, so that it starts sooner."""
    app = typer.Typer(
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_about)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        app.command(cls=_Command)(getattr(importlib.import_module(f"pmopt.cli.{COMMANDS[name]}"), name))
    return app


class _WithoutTypes:
    """Keeps Python's type names out of the help for switches and arguments."""

    def format_help(self: Any, context: Any, formatter: Any) -> None:
        for parameter in self.get_params(context):
            if parameter.param_type_name == "argument" or parameter.is_flag or parameter.count:
                parameter.display_type_rich = lambda ctx: None
        super().format_help(context, formatter)  # type: ignore[misc]


class _Command(_WithoutTypes, TyperCommand):
    pass


class _Group(_WithoutTypes, TyperGroup):
    pass


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pmopt {pmopt.__version__}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Choose which parts get preventive maintenance: proven optima beside greedy rankings.

    Example: pmopt solve waterworks
    """
