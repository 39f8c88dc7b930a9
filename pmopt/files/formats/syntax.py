"""YAML and JSON text as lists, dicts and strings.

Every scalar stays text until its key says what it is. So `007` and `NO` are ids as typed,
and `1e-5` is a number, whichever version of YAML the writer had in mind.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pmopt.errors import InputError, quoted
from pmopt.files.places import Steps
from pmopt.plant.values import canonical
from pmopt.runtime import limits

_NULLS = frozenset(("", "~", "null", "Null", "NULL"))


@dataclass
class Document:
    name: str
    text: str

    @cached_property
    def _lines(self) -> dict[Steps, int]:
        """Only an error needs line numbers, so they are found by reading the text again."""
        lines: dict[Steps, int] = {}
        with suppress(InputError):
            _Tree(self.name, lines).read(self.text)
        return lines

    def describe(self, steps: Steps) -> str:
        known = tuple(canonical(step) if isinstance(step, str) else step for step in steps)
        while known and known not in self._lines:
            known = known[:-1]
        keys = [step for step in steps if isinstance(step, str)]
        return f"{self.name}, line {self._lines.get(known, 1)}" + (f", `{keys[-1][:60]}`" if keys else "")

    def as_yaml(self) -> Any:
        return _Tree(self.name, None).read(self.text)

    def as_json(self) -> Any:
        def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            mapping = dict(pairs)
            if len(mapping) < len(pairs):
                self.as_yaml()  # Raises, naming the line.
                raise InputError(f"{self.name}: a key is given twice in one object. Keep one.")
            return mapping

        try:
            return json.loads(
                self.text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=as_object
            )
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.name}, line {error.lineno}: not valid JSON ({error.msg.lower()}, "
                f"column {error.colno}). "
                "Check the commas, quotes and brackets there. JSON has no comments and no trailing commas."
            ) from None
        except RecursionError:
            raise _too_deep(self.name) from None


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: nested past the limit of {limits.DOCUMENT_NESTING} levels. Use `blocks`.")


@dataclass(slots=True)
class _Open:
    """A list or mapping that has begun and not yet ended."""

    value: Any
    anchor: str | None
    values_before: int
    steps: Steps
    key: str | None = None
    merges: tuple[Any, ...] = ()


class _Tree:
    """Builds plain data from parser events without recursion. Aliases count at full size against limits."""

    def __init__(self, name: str, lines: dict[Steps, int] | None) -> None:
        self._name = name
        self._lines = lines
        self._open = [_Open([], None, 0, ())]
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased = 0

    def read(self, text: str) -> Any:
        import yaml

        for event in self._events(text):
            kind = type(event)
            if kind is yaml.ScalarEvent:
                self._begin(event)
                is_null = event.value in _NULLS and not event.style
                self._put(event, None if is_null else event.value, event.anchor, self._values - 1)
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                steps = self._begin(event)
                value: Any = {} if kind is yaml.MappingStartEvent else []
                self._open.append(_Open(value, event.anchor, self._values - 1, steps))
                if len(self._open) > limits.DOCUMENT_NESTING:
                    raise _too_deep(f"{self._name}, line {event.start_mark.line + 1}")
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                self._close(event)
            elif kind is yaml.AliasEvent:
                self._alias(event)
        documents = [value for value in self._open[0].value if value is not None]
        if len(documents) > 1:
            raise InputError(f"{self._name}: holds several YAML documents. Remove the `---` between them.")
        return documents[0] if documents else None

    def _events(self, text: str) -> Iterator[Any]:
        import yaml

        text = re.sub(r"\A\s*%YAML.*", lambda match: "\n" * match[0].count("\n"), text)
        text = text.replace("\xa0", " ")  # Text pasted from a page or a mail has no-break spaces.
        try:
            yield from yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        except yaml.MarkedYAMLError as error:
            if "nesting depth" in str(error.problem):
                raise _too_deep(self._name) from None
            marks = [mark.line + 1 for mark in (error.problem_mark, error.context_mark) if mark]
            begun = f", {error.context} that starts on line {marks[1]}" if len(set(marks)) > 1 else ""
            raise InputError(
                f"{self._name}, line {marks[0] if marks else 1}: not valid YAML ({error.problem}{begun}). "
                "Check the brackets, quotes and indentation there, and indent with spaces, not tabs."
            ) from None
        except (yaml.YAMLError, UnicodeError):
            raise InputError(
                f"{self._name}: holds control characters. Save it again as plain text."
            ) from None

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._name}, line {event.start_mark.line + 1}: {message}")

    def _begin(self, event: Any) -> Steps:
        self._values += 1
        if (tag := getattr(event, "tag", None)) and not re.fullmatch(r"!|tag:yaml.org,2002:[a-z]+", tag):
            raise self._error(event, f"the tag {quoted(tag)} is not supported. Remove it.")
        if self._lines is None or len(self._open) == 1:
            return ()
        parent = self._open[-1]
        if isinstance(parent.value, list):
            steps = (*parent.steps, len(parent.value))
        else:
            steps = (*parent.steps, canonical(parent.key or getattr(event, "value", "")))
        self._lines.setdefault(steps, event.start_mark.line + 1)
        return steps

    def _put(self, event: Any, value: Any, anchor: str | None, values_before: int) -> None:
        if anchor is not None:
            self._anchors[anchor] = value, self._values - values_before
        parent = self._open[-1]
        if isinstance(parent.value, list):
            parent.value.append(value)
        elif parent.key is None:
            if not isinstance(value, str):
                raise self._error(event, "a key must be plain text. Check the commas and colons.")
            if value in parent.value:
                raise self._error(event, f"the key {quoted(value)} is given twice. Keep one.")
            parent.key = value
        else:
            if parent.key == "<<":
                parent.merges += tuple(value) if isinstance(value, list) else (value,)
            else:
                parent.value[parent.key] = value
            parent.key = None

    def _close(self, event: Any) -> None:
        closed = self._open.pop()
        for merged in closed.merges:
            if not isinstance(merged, dict):
                raise self._error(event, "`<<` needs a mapping to merge. Give it one's alias.")
            closed.value = merged | closed.value
        self._put(event, closed.value, closed.anchor, closed.values_before)

    def _alias(self, event: Any) -> None:
        if event.anchor not in self._anchors:
            raise self._error(event, f"unknown alias *{event.anchor}. Define &{event.anchor} above it.")
        self._begin(event)
        value, size = self._anchors[event.anchor]
        size += len(value) // 10 if isinstance(value, str) else 0
        self._values += size
        self._aliased += size
        if self._aliased > limits.ALIAS_VALUES:
            raise self._error(
                event, f"aliases expand past the limit of {limits.ALIAS_VALUES:,} values. Use fewer."
            )
        self._put(event, value, None, 0)
