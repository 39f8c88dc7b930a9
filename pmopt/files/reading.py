"""Reads any mix of sources into one Instance. A new file type is one row in READERS."""

import gc
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pmopt.errors import InputError, quoted, suggestion
from pmopt.files import bundled
from pmopt.files.draft import Draft
from pmopt.files.meaning import document, sheets
from pmopt.files.meaning.assemble import assemble
from pmopt.files.openpsa.tree import add_fault_tree
from pmopt.files.places import Entry, Named, Place
from pmopt.plant.instance import Instance
from pmopt.plant.values import Keyword, argument

DECIMAL = Keyword("point", "comma", aliases={"": "point", "dot": "point", ",": "comma"})


def _add_document_file(path: Path, draft: Draft) -> None:
    _add_document(document.parse(path, draft), path.parent, draft)


TABLE_READERS: dict[str, Callable[[Path, Draft], None]] = {
    ".csv": sheets.add_delimited,
    ".tsv": sheets.add_delimited,
    ".txt": sheets.add_delimited,
    ".xlsx": sheets.add_workbook,
    ".xlsm": sheets.add_workbook,
}
READERS = {
    ".yaml": _add_document_file,
    ".yml": _add_document_file,
    ".json": _add_document_file,
    **TABLE_READERS,
}
# The files of a fault tree refer to each other, so they are read together and first.
FAULT_TREE_SUFFIXES = (".xml", ".opsa")


def new_draft(decimal: str | None, encoding: str | None) -> Draft:
    mark = None if decimal is None else {"point": ".", "comma": ","}[argument("decimal", DECIMAL, decimal)]
    return Draft(mark, encoding)


def read_instance(
    sources: Sequence[Any], keys: Mapping[str, Any], draft: Draft, top_gate: str | None = None
) -> Instance:
    """Each source is a path, a bundled name, a dict of format keys or a DataFrame. `keys` come last."""
    found = [_located(source) if isinstance(source, str | os.PathLike) else source for source in sources]
    paths = [source for source in found if isinstance(source, Path)]
    trees = [path for path in paths if path.suffix.lower() in FAULT_TREE_SUFFIXES]
    if top_gate is not None and not trees:
        raise InputError("--top-gate applies to Open-PSA files, and none was given. Remove it.")
    with _without_cycle_collection():
        try:
            if trees:
                add_fault_tree(trees, top_gate, draft)
            for source in found:
                _add(source, draft)
            if keys:
                _add_document(Entry(keys, Place(Named("the arguments"))), Path(), draft)
            name = ", ".join(map(str, paths)) or "the instance"
            return assemble(draft, name, paths[0].stem if paths else "")
        except InputError as error:
            raise InputError(*dict.fromkeys([*draft.problems.found, *error.problems])) from None
        except RecursionError:  # A chain of YAML aliases can nest a value too deeply even to print.
            raise InputError(
                f"{', '.join(map(str, paths))}: a value is nested too deeply. Flatten it."
            ) from None


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Reading makes millions of objects and no cycles. Scanning them would take most of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # A name too long for the system, say.
        return False


def _located(source: "str | os.PathLike[str]") -> Path:
    path = Path(source)
    if str(source) in bundled.names() and not _is_file(path):
        return bundled.path_of(str(source))
    if not path.suffix and not _is_file(path):
        raise InputError(
            f"{quoted(source)} is neither a file nor a bundled instance. "
            f"{suggestion(str(source), bundled.names())}"
        )
    return path


def _add(source: Any, draft: Draft) -> None:
    if isinstance(source, Path):
        if source.suffix.lower() not in FAULT_TREE_SUFFIXES:
            reader_for(source, READERS, FAULT_TREE_SUFFIXES)(source, draft)
    elif hasattr(source, "itertuples"):
        sheets.add_frame(source, draft)
    elif isinstance(source, Mapping):
        _add_document(Entry(source, Place(Named("the dict"))), Path(), draft)
    else:
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path, a bundled name, a dict or a DataFrame."
        )


def reader_for(path: Path, readers: Mapping[str, Any], others: Sequence[str] = ()) -> Any:
    if path.suffix.lower() not in readers:
        raise InputError(
            f"{path}: pmopt does not read this kind of file here. "
            f"Save it as {', '.join([*readers, *others])}."
        )
    return readers[path.suffix.lower()]


def _add_document(entry: Entry, folder: Path, draft: Draft) -> None:
    for table in document.add_document(*entry, draft):
        if not isinstance(table.value, str | Path):
            sheets.add_frame(table.value, draft)
            continue
        path = folder / str(table.value).replace("\\", "/")
        if not _is_file(path):
            raise InputError(
                f"{table.place}: there is no table at {quoted(path)}. Give a path from this file's folder."
            )
        reader_for(path, TABLE_READERS)(path, draft)
