"""What a flag is, and how messages name one in place of the Python argument behind it."""

from collections.abc import Mapping
from inspect import Parameter
from typing import Annotated, Any, NamedTuple

import typer

from pmopt.errors import ArgumentStyle

# Every other flag is its argument's name, with hyphens.
_FLAGS = {"columns": "column", "measures": "measure", "path": "out", "form": "as"}


class Flag(NamedTuple):
    """A flag that takes a value, which the help calls `metavar`. An argument in brackets is optional."""

    metavar: str
    help: str
    panel: str | None = None
    kind: Any = str

    def as_parameter(self, name: str) -> Parameter:
        flag = FlagStyle().argument(name)
        option = typer.Option(flag, metavar=self.metavar, help=self.help, rich_help_panel=self.panel)
        return _optional(name, self.kind, option)

    def as_positional(self) -> Parameter:
        argument = typer.Argument(metavar=self.metavar, help=self.help, show_default=False)
        if self.metavar.startswith("["):
            return _optional("sources", self.kind, argument)
        return Parameter("sources", Parameter.KEYWORD_ONLY, annotation=Annotated[self.kind, argument])


class Switch(NamedTuple):
    """A flag with no value. One whose `kind` is int counts how often it is given."""

    help: str
    panel: str | None = None
    kind: Any = bool
    short: str = ""
    has_opposite: bool = False

    def as_parameter(self, name: str) -> Parameter:
        flag = FlagStyle().argument(name)
        if self.has_opposite:
            flag += f"/{FlagStyle().argument(name, False)}"
        names = (flag, self.short) if self.short else (flag,)
        option = typer.Option(*names, help=self.help, rich_help_panel=self.panel, count=self.kind is int)
        return _optional(name, self.kind, option)


FlagTable = Mapping[str, Flag | Switch]


def _optional(name: str, kind: Any, declaration: Any) -> Parameter:
    annotation = Annotated[kind | None, declaration]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


class FlagStyle(ArgumentStyle):
    def argument(self, name: str, value: object = ...) -> str:
        flag = _FLAGS.get(name, name.replace("_", "-"))
        if value is ... or value is True:
            return f"--{flag}"
        if value is False:
            return f"--no-{flag}"
        if isinstance(value, dict):
            return " ".join(f'--{flag} "{key}={item}"' for key, item in value.items())
        return f"--{flag} {'none' if value is None else value}"

    def call(self, function: str, **arguments: object) -> str:
        return f"`{' '.join([function, *(self.argument(name, value) for name, value in arguments.items())])}`"

    def saving(self, function: str, path: str) -> str:
        return f"`pmopt {function} --out {path}`"

    def whole_tables(self) -> str:
        return "--json or --out"
