"""Reads the keys of an instance, from YAML, JSON, a dict or a sheet of settings."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pmopt.errors import InputError, quoted, suggestion
from pmopt.files.containers.syntax import Document
from pmopt.files.draft import Draft, Spelling
from pmopt.files.keys import ACTION, COMPONENT, FORMAT, SETTINGS, SIMULATION, STRUCTURE_KEYS, Schema
from pmopt.files.places import Entry, Place
from pmopt.plant import situation, values
from pmopt.plant.numerals import BadValue

SECTIONS = ("format", "components", "actions", "blocks", "setups", "situation", "simulation", *STRUCTURE_KEYS)
TOP_LEVEL = Schema(dict.fromkeys((*SECTIONS, *SETTINGS.converters), values.text))
SITUATION = Schema(situation.KEYS)


def parse(path: Path, draft: Draft) -> Entry:
    document = Document(str(path), draft.text_of(path))
    return Entry(
        document.as_json() if path.suffix.lower() == ".json" else document.as_yaml(), Place(document)
    )


def add_document(tree: Any, place: Place, draft: Draft) -> list[Entry]:
    """Add an instance's keys to the draft, and give back the tables that it refers to."""
    if not isinstance(tree, Mapping):
        raise InputError(
            f"{place}: expected the keys of an instance, such as `components:`. See `pmopt examples`."
        )
    sections: dict[str, Entry] = {}
    for written, value in tree.items():
        key = TOP_LEVEL.key_of(str(written))
        if key is None:
            draft.problems.add(place.at(str(written)), _misplaced(str(written)))
        elif key in sections:
            draft.problems.add(place.at(written), f"`{key}` is given twice. Keep one.")
        elif value is not None:
            sections[key] = Entry(value, place.at(written))
    if "format" in sections:
        check_format(sections["format"])

    spelling = Spelling(draft.decimal or _decimal_mark(sections))
    settings = {key: entry.value for key, entry in sections.items() if key in SETTINGS.converters}
    draft.settings |= draft.checked(settings, place, SETTINGS, spelling).cells
    if entry := sections.get("simulation"):
        draft.settings |= draft.checked(_mapping(entry, draft), entry.place, SIMULATION, spelling).cells
    for key, add in (("situation", add_situation), ("setups", add_setup), ("blocks", add_block)):
        for name, value in _mapping(sections[key], draft).items() if key in sections else ():
            add(name, Entry(value, sections[key].place.at(name)), spelling, draft)

    given = [key for key in STRUCTURE_KEYS if key in sections]
    for key in given[1:]:
        draft.problems.add(
            sections[key].place, f"`{given[0]}` already gives the structure. Keep one of them."
        )
    if given:
        draft.structure = given[0], sections[given[0]]

    tables = [sections.pop(key) for key in ("components", "actions") if _is_table(sections.get(key))]
    draft.add_components(_rows(sections.get("components"), draft), spelling)
    draft.actions += [draft.checked(*row, ACTION, spelling) for row in _rows(sections.get("actions"), draft)]
    return tables


def check_format(entry: Entry) -> None:
    try:
        version = values.POSITIVE_COUNT(entry.value)
    except BadValue:
        raise InputError(
            f"{entry.place}: {quoted(entry.value)} is not a format. Write `format: {FORMAT}`."
        ) from None
    if version > FORMAT:
        raise InputError(
            f"{entry.place}: this file is in format {version}, and this pmopt reads format {FORMAT}. "
            "Upgrade pmopt to open it."
        )


def add_situation(written: str, entry: Entry, spelling: Spelling, draft: Draft) -> None:
    key, value = SITUATION.key_of(written) or written, entry.value
    if key in ("time", "budget", "crew", "hours", "window", "mission"):
        with suppress(BadValue):  # It may be a word such as `none`; the situation's own check decides.
            value = spelling.read(value)
    draft.situation[key] = Entry(value, entry.place)


def add_setup(name: str, entry: Entry, spelling: Spelling, draft: Draft) -> None:
    draft.setups[values.text(name)] = 0.0
    try:
        draft.setups[values.text(name)] = values.AMOUNT(spelling.read(entry.value))
    except BadValue as error:
        draft.problems.add(entry.place, error)


def add_block(name: str, entry: Entry, _: Spelling, draft: Draft) -> None:
    draft.blocks[values.text(name)] = entry


def _misplaced(written: str) -> str:
    for section, schema in (("situation", SITUATION), ("simulation", SIMULATION)):
        if schema.key_of(written):
            return f"unknown key here. Put it under `{section}`."
    return f"unknown key. {suggestion(written, TOP_LEVEL.converters)}"


def _is_table(entry: Entry | None) -> bool:
    return entry is not None and (isinstance(entry.value, str | Path) or hasattr(entry.value, "itertuples"))


def _mapping(entry: Entry, draft: Draft) -> Mapping[str, Any]:
    if isinstance(entry.value, Mapping):
        return {str(key): value for key, value in entry.value.items()}
    draft.problems.add(
        entry.place, f"expected `key: value` pairs but found {quoted(entry.value)}. Write them so."
    )
    return {}


def _rows(entry: Entry | None, draft: Draft) -> Iterator[tuple[Mapping[str, Any], Place]]:
    if entry is None:
        return
    if not isinstance(entry.value, list | tuple):
        draft.problems.add(
            entry.place, "expected a list of rows, each starting with `-`, or the path of a table."
        )
        return
    for number, cells in enumerate(entry.value):
        place = entry.place.at(number)
        if isinstance(cells, dict | Mapping):
            yield cells, place
        else:
            draft.problems.add(
                place, f"expected a row such as {{id: P1, life: ...}} but found {quoted(cells)}."
            )


def _decimal_mark(sections: Mapping[str, Entry]) -> str | None:
    """The mark that the first components' numbers show, to settle one such as "1,500"."""
    rows = sections["components"].value if "components" in sections else None
    numbers = (
        value
        for cells in (rows[:50] if isinstance(rows, list) else ())
        if isinstance(cells, Mapping)
        for key, value in cells.items()
        if isinstance(value, str) and COMPONENT.key_of(str(key)) in COMPONENT.numeric
    )
    return Spelling.of(numbers, None).decimal
