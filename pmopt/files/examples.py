"""Copies a bundled instance out, in the form that the user wants to edit."""

import json
from pathlib import Path
from typing import Any

from pmopt.errors import InputError, quoted, suggestion
from pmopt.files import bundled
from pmopt.files.keys import ACTION, COMPONENT
from pmopt.files.writing import replacing, write_csv, write_workbook

FORMS = ("yaml", "json", "xlsx", "csv")


def copy_example(name: str, form: str, target: Path | None) -> list[Path]:
    """The files written. A CSV file holds components only, so a YAML file beside it holds the rest."""
    import yaml

    if name not in bundled.names():
        raise InputError(f"{quoted(name)} is not a bundled instance. {suggestion(name, bundled.names())}")
    path = target or Path(f"{name}.{form}")
    paths = [path.with_suffix(".yaml"), path] if form == "csv" else [path]
    for existing in filter(Path.exists, paths):
        raise InputError(
            f"{existing} already exists and may hold your edits. Move it, or choose a name with --out."
        )

    text = bundled.path_of(name).read_text(encoding="utf-8")
    instance = yaml.safe_load(text)
    with replacing(path) as scratch:
        if form == "xlsx":
            write_workbook(scratch, _sheets(instance))
        elif form == "csv":
            write_csv(scratch, _table(instance["components"], list(COMPONENT.converters)))
            with replacing(paths[0]) as companion:
                companion.write_text(
                    yaml.safe_dump(instance | {"components": path.name}, sort_keys=False), "utf-8"
                )
        else:
            scratch.write_text(text if form == "yaml" else json.dumps(instance, indent=1) + "\n", "utf-8")
    return paths


def _table(rows: list[dict[str, Any]], order: list[str]) -> list[list[Any]]:
    keys = [key for key in order if any(key in row for row in rows)]
    return [list(keys), *([row.get(key) for key in keys] for row in rows)]


def _sheets(instance: dict[str, Any]) -> dict[str, list[list[Any]]]:
    settings = {key: value for key, value in instance.items() if not isinstance(value, list | dict)}
    settings |= instance.get("situation", {}) | instance.get("simulation", {})
    sheets = {
        "components": _table(instance["components"], list(COMPONENT.converters)),
        "settings": [["key", "value"]]
        + [[key, ", ".join(value) if isinstance(value, list) else value] for key, value in settings.items()],
    }
    if "actions" in instance:
        sheets["actions"] = _table(instance["actions"], list(ACTION.converters))
    for key, heading in (("blocks", "expression"), ("setups", "cost")):
        if key in instance:
            sheets[key] = [["name", heading], *map(list, instance[key].items())]
    return sheets
