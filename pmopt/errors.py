"""The errors that pmopt raises on purpose, and the means to word them.

A message names an argument as its caller would write it. A Python caller reads `time_limit`. The command
puts its own `ArgumentStyle` in force, and so reads its flags.
"""

import difflib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """The input is not valid, or the request is refused.

    Attributes:
        problems: One message for each thing to mend, which names the place and the fix.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InfeasibleError(ValueError):
    """No plan meets the constraints. The message names the clash."""


class BadValue(ValueError):
    """A value that cannot be used. The message says why; the caller adds where."""


class Problems:
    """Gathers every fault in an input, so that the user can mend them in one go."""

    MOST = 1000

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, place: object, message: object) -> None:
        self.found.append(f"{place}: {message}")
        if len(self.found) >= self.MOST:
            raise InputError(*self.found, f"Stopped after {self.MOST} problems.")

    def unknown_id(self, place: object, name: str, known: Iterable[str]) -> None:
        # Finding the nearest id is slow, and a wrong file may hold hundreds of unknown ones.
        hint = suggestion(name, known) if len(self.found) < 30 else "Check its spelling."
        self.add(place, f"unknown id {quoted(name)}. {hint}")

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def quoted(value: object) -> str:
    """A value from the input, cut short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def likewise(others: int) -> str:
    """A sentence to follow one about the first of several cases. It is empty if there are no others."""
    return f" The same holds for {others:,} more." if others else ""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the names."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    word = word.casefold()[:100]
    near = [word] if word in folded else difflib.get_close_matches(word, list(folded)[:2000], n=1)
    if near:
        return f"Did you mean {folded[near[0]]!r}?"
    return f"Use one of: {listed(names, 30 if len(names) <= 30 else 8)}." if names else "None is defined."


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


@contextmanager
def using_style(style: ArgumentStyle) -> Iterator[None]:
    token = _style.set(style)
    try:
        yield
    finally:
        _style.reset(token)


def spell(name: str, value: object = ...) -> str:
    """An argument, by its name in Python, as the caller would write it."""
    return caller_style().argument(name, value)


def spell_column(heading: str, key: str = "") -> str:
    """The argument that reads a table's column as this key, or with no key ignores it."""
    return spell("columns", {heading: key})


def spell_call(function: str, **arguments: object) -> str:
    return caller_style().call(function, **arguments)
