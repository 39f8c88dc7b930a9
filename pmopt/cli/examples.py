"""Copies a bundled instance out, in the form that the user wants to edit."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pmopt.cli.template import write_template
from pmopt.errors import InputError, quoted, suggestion
from pmopt.files import bundled
from pmopt.files.keys import ACTION, COMPONENT, Schema
from pmopt.files.writing import replacing, write_csv, write_workbook

Writer = Callable[[Path], object]
FORMS = ("yaml", "json", "xlsx", "csv")


def copy_example(name: str, form: str, target: Path | None) -> list[Path]:
    """Write the example and return its files. A CSV file holds only components, so YAML holds the rest."""
    import yaml

    if name not in bundled.names():
        raise InputError(f"{quoted(name)} is not a bundled instance. {suggestion(name, bundled.names())}")
    path = target or Path(f"{name}.{form}")
    text = bundled.path_of(name).read_text(encoding="utf-8")
    instance = yaml.safe_load(text)
    if bundled.register_of(name).is_file():
        writers = _of_register(name, instance, form, path)
    else:
        writers = _of_document(text, instance, form, path)
    if existing := next(filter(Path.exists, writers), None):
        raise InputError(
            f"{existing} already exists and may hold your edits. Move it, or choose a name with --out."
        )
    with ExitStack() as all_or_none:
        for target, write in writers.items():
            write(all_or_none.enter_context(replacing(target)))
    return list(writers)


def _as_text(instance: dict[str, Any], form: str) -> Writer:
    import yaml

    if form == "json":
        return _writing(json.dumps(instance, indent=1, default=str) + "\n")
    return _writing(yaml.safe_dump(instance, sort_keys=False))


def _writing(text: str, encoding: str = "utf-8") -> Writer:
    return lambda path: path.write_text(text, encoding)


def _of_document(text: str, instance: dict[str, Any], form: str, path: Path) -> dict[Path, Writer]:
    if form == "xlsx":
        return {path: lambda scratch: write_workbook(scratch, _sheets(instance))}
    if form == "csv":
        return {
            path.with_suffix(".yaml"): _as_text(instance | {"components": path.name}, "yaml"),
            path: lambda scratch: write_csv(scratch, _table(instance["components"], COMPONENT)),
        }
    return {path: _as_text(instance, form) if form == "json" else _writing(text)}


def _of_register(name: str, instance: dict[str, Any], form: str, path: Path) -> dict[Path, Writer]:
    """A register keeps its own headings and units, and brings its work-order log."""
    register, log = bundled.register_of(name), bundled.log_of(name)
    if form == "xlsx":
        settings = {"name": instance["name"], **instance["situation"]}
        return {path: lambda scratch: write_template(scratch, path.name, register, log, settings)}
    table, document = path.with_suffix(".csv"), path.with_suffix(".yaml") if form == "csv" else path
    return {
        document: _as_text(instance | {"components": table.name}, form),
        # The byte-order mark makes Excel show the £ signs.
        table: _writing(register.read_text("utf-8"), "utf-8-sig"),
        table.with_stem(f"{table.stem}-log"): _writing(log.read_text("utf-8"), "utf-8-sig"),
    }


def _table(rows: list[dict[str, Any]], schema: Schema) -> list[list[Any]]:
    keys = [key for key in schema.keys if any(key in row for row in rows)]
    return [list(keys), *([row.get(key) for key in keys] for row in rows)]


def _sheets(instance: dict[str, Any]) -> dict[str, list[list[Any]]]:
    settings = {key: value for key, value in instance.items() if not isinstance(value, list | dict)}
    settings |= instance.get("situation", {}) | instance.get("simulation", {})
    sheets = {
        "components": _table(instance["components"], COMPONENT),
        "settings": [["key", "value"]]
        + [[key, ", ".join(value) if isinstance(value, list) else value] for key, value in settings.items()],
    }
    if "actions" in instance:
        sheets["actions"] = _table(instance["actions"], ACTION)
    for key, heading in (("blocks", "expression"), ("setups", "cost")):
        if key in instance:
            sheets[key] = [["name", heading], *map(list, instance[key].items())]
    return sheets
