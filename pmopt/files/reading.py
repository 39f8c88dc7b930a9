"""Reads any mix of sources into one Instance. A new type of table is one row in TABLE_READERS."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pmopt.errors import InputError, quoted, spell, suggestion
from pmopt.files import bundled
from pmopt.files.draft import Draft
from pmopt.files.formats.grid import from_frame
from pmopt.files.formats.syntax import Document
from pmopt.files.keys import Schema
from pmopt.files.places import Named, Place
from pmopt.files.register import document, sheets
from pmopt.files.register.assemble import assemble
from pmopt.files.register.headings import name_columns, set_date_order
from pmopt.plant.conversion import TIME
from pmopt.plant.instance import Instance
from pmopt.plant.values import Keyword, argument
from pmopt.runtime.garbage import without_collecting
from pmopt.runtime.progress import log

DECIMAL = Keyword("point", "comma", aliases={"": "point", "dot": "point", ",": "comma"})
HISTOGRAM = Keyword("standard", "scram")
TABLE_READERS: dict[str, Callable[[Path, Draft], None]] = {
    ".csv": sheets.add_delimited,
    ".tsv": sheets.add_delimited,
    ".txt": sheets.add_delimited,
    ".xlsx": sheets.add_workbook,
    ".xlsm": sheets.add_workbook,
}
DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json")
# The files of a fault tree refer to each other, so they are read together and first.
FAULT_TREE_SUFFIXES = (".xml", ".opsa")


def new_draft(
    decimal: str | None,
    encoding: str | None,
    dates: object,
    columns: object,
    schemas: Sequence[Schema] = sheets.SCHEMAS,
) -> Draft:
    mark = None if decimal is None else {"point": ".", "comma": ","}[argument("decimal", DECIMAL, decimal)]
    draft = Draft(mark, encoding)
    if dates is not None:
        set_date_order(dates, spell("dates"), draft)
    name_columns(columns or (), spell("columns"), schemas, draft)
    return draft


def read_instance(
    sources: Sequence[Any],
    keys: Mapping[str, Any],
    draft: Draft,
    top_gate: str | None = None,
    histogram: str | None = None,
) -> Instance:
    """Each source is a path, a bundled name, a dict of format keys or a DataFrame. `keys` come last."""
    found = [_locate(source) if isinstance(source, str | os.PathLike) else source for source in sources]
    paths = [source for source in found if isinstance(source, Path)]
    trees = list(filter(_is_fault_tree, paths))
    for name, value in (("top_gate", top_gate), ("histogram", histogram)):
        if value is not None and not trees:
            raise InputError(f"{spell(name)} applies to Open-PSA files, and none was given. Remove it.")
    histogram = None if histogram is None else argument("histogram", HISTOGRAM, histogram)
    name = ", ".join(map(str, paths)) or "the instance"
    with without_collecting(), draft.reporting_all_problems():
        try:
            if trees:
                _add_trees(trees, top_gate, histogram, draft)
            opened = [_parse_if_document(source, draft) for source in found if not _is_fault_tree(source)]
            if keys:
                opened.append(_ParsedDocument(keys, Place(Named("the arguments"))))
            for source in reversed(opened):
                if isinstance(source, _ParsedDocument) and isinstance(source.tree, Mapping):
                    _take_table_settings(source, draft)
            for source in opened:
                draft.file_units = {}
                _add(source, draft)
            log.info("Read %d components from %s.", len(draft.components), name)
            return assemble(draft, name, paths[0].stem if paths else "")
        except RecursionError:  # A chain of YAML aliases can nest a value too deeply even to print.
            raise InputError(f"{name}: a value is nested too deeply. Flatten it.") from None


def _is_fault_tree(source: object) -> bool:
    return isinstance(source, Path) and source.suffix.lower() in FAULT_TREE_SUFFIXES


def _locate(source: "str | os.PathLike[str]") -> Path:
    path = Path(source)
    if path.suffix or os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long.)
        return path
    if str(source) not in bundled.names():
        hint = suggestion(str(source), bundled.names())
        raise InputError(f"{quoted(source)} is neither a file nor a bundled instance. {hint}")
    return bundled.path_of(str(source))


class _ParsedDocument(NamedTuple):
    tree: Any
    place: Place
    folder: Path = Path()


def _parse_if_document(source: Any, draft: Draft) -> Any:
    """Documents are parsed before any table is read, since they may say how to read it."""
    if isinstance(source, Path) and source.suffix.lower() in DOCUMENT_SUFFIXES:
        text = Document(str(source), draft.text_of(source))
        tree = text.as_json() if source.suffix.lower() == ".json" else text.as_yaml()
        return _ParsedDocument(tree, Place(text), source.parent)
    if isinstance(source, Mapping):
        return _ParsedDocument(source, Place(Named("the dict")))
    return source


def _take_table_settings(source: _ParsedDocument, draft: Draft) -> None:
    for written, value in source.tree.items():
        key = None if value is None else document.TOP_LEVEL.key_of(str(written))
        if key == "columns":
            name_columns(value, source.place.at(written), sheets.SCHEMAS, draft)
        elif key == "dates":
            set_date_order(value, source.place.at(written), draft)


def _add_trees(paths: Sequence[Path], top_gate: str | None, histogram: str | None, draft: Draft) -> None:
    """A tree gives its times in hours, which a later file's `time_unit` may convert."""
    from pmopt.files.openpsa.tree import add_fault_tree

    document.state_units({"time_unit": "hours"}, draft)
    add_fault_tree(paths, top_gate, histogram, draft)
    for key, entry in draft.situation.items():
        draft.situation[key] = entry._replace(value=draft.with_file_unit(entry.value, TIME))
        draft.defaulted.add(key)


def _add(source: Any, draft: Draft) -> None:
    if isinstance(source, _ParsedDocument):
        _add_document(*source, draft)
    elif isinstance(source, Path):
        reader_for(source, *DOCUMENT_SUFFIXES, *FAULT_TREE_SUFFIXES)(source, draft)
    elif hasattr(source, "itertuples"):
        sheets.add_grid(from_frame(source), draft)
    else:
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path, a bundled name, a dict or a DataFrame."
        )


def reader_for(path: Path, *other_suffixes: str) -> Callable[[Path, Draft], None]:
    if path.suffix.lower() not in TABLE_READERS:
        suffixes = ", ".join([*TABLE_READERS, *other_suffixes])
        raise InputError(f"{path}: pmopt does not read this kind of file here. Save it as {suffixes}.")
    return TABLE_READERS[path.suffix.lower()]


def _add_document(tree: Any, place: Place, folder: Path, draft: Draft) -> None:
    for key, table in document.add_document(tree, place, draft).items():
        if not isinstance(table.value, str | Path):
            sheets.add_grid(from_frame(table.value), draft)
            continue
        path = folder / str(table.value).replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113
            raise InputError(
                f"{table.place}: there is no table at {quoted(path)}. Give a path from this file's folder."
            )
        reader = reader_for(path)
        (sheets.add_stops if key == "stops" else reader)(path, draft)


def with_stops(instance: Instance, path: Path) -> Instance:
    """The instance with the stops of this table in place of its own."""
    draft = Draft(date_order=instance.units.date_order)
    reader_for(path)
    draft.schedule.keys = dict(instance.schedule_keys.keys)
    sheets.add_stops(path, draft)
    files = (*instance.input_files, str(path.resolve()))
    draft.schedule.assumptions += draft.notes
    return replace(instance, schedule_keys=draft.schedule, input_files=files)
