"""Names an argument in a message the way that the caller would write it.

A Python caller reads `time_limit`. The command puts its own `ArgumentStyle` in force, and so reads its flags.
"""

import json
from contextlib import AbstractContextManager
from contextvars import ContextVar

from pmopt.runtime.clock import setting


class ArgumentStyle:
    """Python's way of writing arguments. A front end with other names for them overrides each method."""

    def argument(self, name: str, value: object = ...) -> str:
        """The argument alone, or set to a value."""
        return f"`{name}`" if value is ... else f"`{_keyword(name, value)}`"

    def call(self, function: str, **arguments: object) -> str:
        """A public function with these arguments."""
        return f"`{function}({', '.join(_keyword(name, value) for name, value in arguments.items())})`"

    def saving(self, function: str, path: str) -> str:
        """How to save a public function's result."""
        return f'`{function}(...).save("{path}")`'

    def whole_tables(self) -> str:
        """The ways to get all the rows of a table that is shown in part."""
        return "`to_frame()` or `save()`"


def _keyword(name: str, value: object) -> str:
    return f"{name}={json.dumps(value, ensure_ascii=False) if isinstance(value, str | dict) else value}"


_style: ContextVar[ArgumentStyle | None] = ContextVar("style of arguments", default=None)


def caller_style() -> ArgumentStyle:
    return _style.get() or ArgumentStyle()


def using_style(style: ArgumentStyle) -> AbstractContextManager[None]:
    return setting(_style, style)


def spell(name: str, value: object = ...) -> str:
    """An argument, by its name in Python, as the caller would write it."""
    return caller_style().argument(name, value)


def spell_column(heading: str, key: str = "") -> str:
    """The argument that reads a table's column as this key, or with no key ignores it."""
    return spell("columns", {heading: key})


def spell_call(function: str, **arguments: object) -> str:
    return caller_style().call(function, **arguments)
