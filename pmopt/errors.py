"""The errors that pmopt raises on purpose, and the means to word them."""

import difflib
from collections.abc import Iterable, Sequence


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
