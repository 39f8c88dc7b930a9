"""What the readers have gathered so far, with where each piece came from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pmopt import limits
from pmopt.errors import InputError, Problems, counted, quoted, suggestion
from pmopt.files.containers.decoding import decoded, read_bytes
from pmopt.files.keys import COMPONENT, LIFE_KEYS, Schema
from pmopt.files.places import Entry, Place
from pmopt.plant.numerals import BadValue, decimal_marks, parse_number
from pmopt.structure.system import Structure

_NUMBER_TYPES = (float, int)


@dataclass(slots=True)
class Row:
    """Checked values by key. A key that held a bad value is None, so that it is reported once."""

    cells: dict[str, Any]
    place: Place
    joined: "dict[str, Place] | None" = None

    def place_of(self, key: str) -> Place:
        joined = self.joined or {}
        # A missing key belongs with the costs, which are in the file joined last.
        return joined.get(key, self.place if key in self.cells else joined.get("id", self.place)).at(key)


class Spelling(NamedTuple):
    """How one file writes its numbers."""

    decimal: str | None = None
    plain_is_point: bool = True

    @classmethod
    def of(cls, numbers: Iterable[str], stated: str | None, plain_by_default: bool = True) -> "Spelling":
        marks = {stated} if stated else decimal_marks(numbers)
        decimal = next(iter(marks)) if len(marks) == 1 else None
        return cls(decimal, decimal == "." or (not marks and plain_by_default))

    def read(self, value: object) -> object:
        return parse_number(value.strip(), *self) if isinstance(value, str) else value


@dataclass
class Draft:
    """Later files join earlier ones: a later value replaces an earlier one for the same key."""

    decimal: str | None = None
    encoding: str | None = None
    problems: Problems = field(default_factory=Problems)
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    settings: dict[str, Any] = field(default_factory=dict)
    situation: dict[str, Entry] = field(default_factory=dict)
    setups: dict[str, float] = field(default_factory=dict)
    blocks: dict[str, Entry] = field(default_factory=dict)
    structure: tuple[str, Entry] | None = None
    components: dict[str, Row] = field(default_factory=dict)
    actions: list[Row] = field(default_factory=list)
    latecomers: list[str] = field(default_factory=list)
    has_table: bool = False

    # From a fault tree in XML.
    tree: Structure | None = None
    events_outside_tree: set[str] = field(default_factory=set)
    formulas: Callable[[float], Mapping[str, float]] | None = None

    def assume(self, sentence: str) -> None:
        """Record a guess that could change the answer."""
        self.assumptions.append(sentence)

    def bytes_of(self, path: Path) -> bytes:
        self.files.append(path)
        return read_bytes(path)

    def text_of(self, path: Path) -> str:
        return decoded(self.bytes_of(path), str(path), self.encoding, self.notes)

    def checked(self, cells: Mapping[str, Any], place: Place, schema: Schema, spelling: Spelling) -> Row:
        row: dict[str, Any] = {}
        converters, numeric = schema.converters, schema.numeric
        for written, value in cells.items():
            number = numeric.get(written) if type(value) in _NUMBER_TYPES else None
            if number and number.least < value <= number.most and not (number.whole or written in row):
                row[written] = float(value)  # The common case, kept short for large plants.
                continue
            written = str(written)
            key = written if written in converters else schema.key_of(written)
            if key is None:
                self.problems.add(place.at(written), _unknown_key(written, schema))
            elif key in row:
                self.problems.add(place.at(written), f"`{key}` is given twice. Keep one.")
            elif value is not None and value != "":
                try:
                    row[key] = converters[key](spelling.read(value) if key in numeric else value)
                except BadValue as error:
                    row[key] = None
                    self.problems.add(place.at(written), error)
        for key in schema.identity:
            if row.get(key, "") == "":
                self.problems.add(place.at(key), f"`{key}` is missing. Every row needs one.")
        return Row(row, place)

    def add_components(self, rows: Iterable[tuple[Mapping[str, Any], Place]], spelling: Spelling) -> None:
        seen: dict[str, Place] = {}
        is_first, replaced = not self.components, []
        for cells, place in rows:
            row = self.checked(cells, place, COMPONENT, spelling)
            name = row.cells.get("id")
            if not name or name in self.events_outside_tree:
                continue
            if name in seen:
                self.problems.add(
                    place.at("id"), f"duplicate id {quoted(name)}, first used at {seen[name]}. Rename one."
                )
            elif name in self.components:
                replaced += _join(self.components[name], row)
            else:
                self.components[name] = row
                self.latecomers += [] if is_first else [name]
                if len(self.components) > limits.COMPONENTS:
                    raise InputError(
                        f"{place}: past the limit of {limits.COMPONENTS:,} components. Split the plant."
                    )
            seen.setdefault(name, place)
        if replaced:
            self.notes.append(
                f"{counted(len(replaced), 'earlier value')} replaced, starting with {replaced[0]}."
            )


def _join(earlier: Row, later: Row) -> list[Place]:
    replaced = [later.place.at(key) for key, new in later.cells.items() if earlier.cells.get(key, new) != new]
    if "life" in later.cells and earlier.cells.get("life", later.cells["life"]) != later.cells["life"]:
        for key in LIFE_KEYS:
            earlier.cells.pop(key, None)
    earlier.cells.update(later.cells)
    earlier.joined = (earlier.joined or {}) | dict.fromkeys(later.cells, later.place)
    return replaced


def _unknown_key(written: str, schema: Schema) -> str:
    if written[:1].isdigit():
        return "unknown key. If it is the end of a number such as 1,500, remove the comma."
    return f"unknown key. {suggestion(written, schema.converters)}"
