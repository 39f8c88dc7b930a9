"""Reads the keys of an instance, from YAML, JSON, a dict or a sheet of settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pmopt.errors import BadValue, InputError, quoted, suggestion
from pmopt.files.draft import Draft, ValueStyle, WrittenRows
from pmopt.files.keys import ACTION, COMPONENT, FORMAT, SCHEDULE, SETTINGS, SIMULATION, STRUCTURE_KEYS, Schema
from pmopt.files.places import Entry, Place
from pmopt.files.register import stops
from pmopt.plant import conversion, situation, values
from pmopt.plant.numerals import Spelling
from pmopt.plant.proof_tests.wording import INTERVAL
from pmopt.plant.units import Quantity

_TABLES = ("components", "actions", "types")
_SECTIONS = ("format", *_TABLES, "columns", "blocks", "setups", "situation", "simulation", "schedule")
TOP_LEVEL = Schema.of(dict.fromkeys((*_SECTIONS, *STRUCTURE_KEYS, *SETTINGS.converters), values.text))
SITUATION = Schema.of(situation.KEYS)


def add_document(tree: Any, place: Place, draft: Draft) -> dict[str, Entry]:
    """Add an instance's keys to the draft, and give back the tables that it refers to, by their keys."""
    if not isinstance(tree, Mapping):
        raise InputError(
            f"{place}: expected the keys of an instance, such as `components:`. See `pmopt examples`."
        )
    sections: dict[str, Entry] = {}
    for written, value in tree.items():
        key = TOP_LEVEL.key_of(str(written))
        if key is None:
            draft.problems.add(place.at(str(written)), _describe_unknown_key(str(written)))
        elif key in sections:
            draft.problems.add(place.at(written), f"`{key}` is given twice. Keep one.")
        elif value is not None:
            sections[key] = Entry(value, place.at(written))
    if "format" in sections:
        check_format(sections["format"])

    spelling = Spelling(draft.decimal or _decimal_mark(sections))
    state_units({key: entry.value for key, entry in sections.items()}, draft)
    settings = {key: entry.value for key, entry in sections.items() if key in SETTINGS.converters}
    add_settings(Entry(settings, place), SETTINGS, spelling, draft)
    if entry := sections.get("simulation"):
        add_settings(entry, SIMULATION, spelling, draft)
    tables = {}
    for name, value in _mapping(sections.get("schedule"), draft).items():
        entry = Entry(value, sections["schedule"].place.at(name))
        if SCHEDULE.key_of(name) == "stops" and stops.is_table(value):
            tables["stops"] = entry
        else:
            stops.add_schedule_key(name, entry, spelling, draft)
    for key, add in (("situation", add_situation), ("setups", add_setup), ("blocks", add_block)):
        for name, value in _mapping(sections.get(key), draft).items():
            add(name, Entry(value, sections[key].place.at(name)), spelling, draft)

    given = [key for key in STRUCTURE_KEYS if key in sections]
    for key in given[1:]:
        draft.problems.add(
            sections[key].place, f"`{given[0]}` already gives the structure. Keep one of them."
        )
    if given:
        draft.structure = given[0], sections[given[0]]

    tables |= {key: sections.pop(key) for key in _TABLES if _is_table(sections.get(key))}
    draft.add_components(_rows(sections.get("components"), draft), ValueStyle(spelling))
    draft.actions += draft.check_rows(ACTION, _rows(sections.get("actions"), draft), ValueStyle(spelling))
    draft.add_types(_rows(sections.get("types"), draft), ValueStyle(spelling))
    return tables


def state_units(settings: Mapping[str, Any], draft: Draft) -> None:
    """Note the units of the file's bare numbers: its `time_unit`, and any multiple in its `currency`."""
    for key, dimension in (("time_unit", conversion.TIME), ("currency", conversion.MONEY)):
        unit = conversion.unit_for(str(settings.get(key, "")), dimension, among_words=True)
        if unit and (unit.base or unit.scale != 1):
            draft.file_units |= conversion.implied_by(unit._replace(currency=""), dimension)
            if dimension == conversion.MONEY and (rate := draft.file_units.get(conversion.MONEY_RATE)):
                per_time = 1 / draft.file_units[conversion.TIME].scale
                draft.file_units[conversion.MONEY_RATE] = rate._replace(scale=unit.scale * per_time)


def add_settings(given: Entry, schema: Schema, spelling: Spelling, draft: Draft) -> None:
    row = draft.check_row(_mapping(given, draft), given.place, schema, ValueStyle(spelling))
    for key, value in row.with_units().items():
        if key != "dates":
            draft.settings[key] = draft.with_file_unit(value, schema.dimensions.get(key, ""))
            draft.setting_places[key] = given.place.at(key)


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
    key = SITUATION.key_of(written) or written
    value = draft.parse_amount(entry.value, situation.NUMBERS.get(key), spelling)
    if key == "test_intervals" and isinstance(value, list):
        value = [draft.parse_amount(each, INTERVAL, spelling) for each in value]
    draft.situation[key] = Entry(value, entry.place)
    draft.defaulted.discard(key)


def add_setup(name: str, entry: Entry, spelling: Spelling, draft: Draft) -> None:
    try:
        cost = values.MONEY.parse(entry.value, spelling)
        checked = values.AMOUNT(cost)
        cost = cost if isinstance(cost, Quantity) else draft.with_file_unit(checked, conversion.MONEY)
    except BadValue as error:
        cost = 0.0
        draft.problems.add(entry.place, error)
    draft.setups[values.text(name)] = Entry(cost, entry.place)


def add_block(name: str, entry: Entry, _: Spelling, draft: Draft) -> None:
    draft.blocks[values.text(name)] = entry


def _describe_unknown_key(written: str) -> str:
    for section, schema in (("situation", SITUATION), ("simulation", SIMULATION), ("schedule", SCHEDULE)):
        if schema.key_of(written):
            return f"unknown key here. Put it under `{section}`."
    return f"unknown key. {suggestion(written, TOP_LEVEL.converters)}"


def _is_table(entry: Entry | None) -> bool:
    return entry is not None and (isinstance(entry.value, str | Path) or hasattr(entry.value, "itertuples"))


def _mapping(entry: Entry | None, draft: Draft) -> Mapping[str, Any]:
    if entry is None:
        return {}
    if isinstance(entry.value, Mapping):
        return {str(key): value for key, value in entry.value.items()}
    draft.problems.add(
        entry.place, f"expected `key: value` pairs but found {quoted(entry.value)}. Write them so."
    )
    return {}


def _rows(entry: Entry | None, draft: Draft) -> WrittenRows:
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
    """The decimal mark that the first components' numbers show, which decides a number like "1,500"."""
    rows = sections["components"].value if "components" in sections else None
    numbers = (
        value
        for cells in (rows[:50] if isinstance(rows, list) else ())
        if isinstance(cells, Mapping)
        for key, value in cells.items()
        if isinstance(value, str) and COMPONENT.key_of(str(key)) in COMPONENT.numeric
    )
    return Spelling.of(map(conversion.number_in, numbers), None).decimal
