"""The names that programs can rely on: functions, attributes, flags, JSON fields, sheets and columns."""

import dataclasses
import inspect
import re
import tempfile
from functools import cache
from pathlib import Path

import openpyxl
import typer

import pmopt
from pmopt.cli.application import application
from tests.released import stored


def parameters(function):
    """Each one's name, kind and default, in order."""
    return [
        [
            name,
            each.kind.name,
            "required"
            if each.default is each.empty
            else getattr(each.default, "__name__", repr(each.default)),
        ]
        for name, each in inspect.signature(function).parameters.items()
    ]


def functions():
    found = {name: getattr(pmopt, name) for name in pmopt.__all__ if inspect.isfunction(getattr(pmopt, name))}
    for name, kind in classes().items():
        methods = inspect.getmembers(kind, inspect.isfunction)
        found |= {f"{name}.{key}": method for key, method in methods if not key.startswith("_")}
    return {name: parameters(function) for name, function in found.items()} | {"Plan": parameters(pmopt.Plan)}


def classes():
    return {name: getattr(pmopt, name) for name in pmopt.__all__ if inspect.isclass(getattr(pmopt, name))}


def attributes():
    def of(kind):
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        documented = [name for name in fields if re.search(rf"`{name}`|\n +{name}: ", kind.__doc__)]
        members = set(dir(kind)) - set(fields) - set(dir(ValueError))
        return {name for name in (*documented, *members) if not name.startswith("_")}

    return sorted(f"{name}.{attribute}" for name, kind in classes().items() for attribute in of(kind))


def flags():
    commands = typer.main.get_command(application()).commands
    return sorted(
        f"{name} {flag}"
        for name, command in commands.items()
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
        if flag.startswith("-")
    )


def paths(value, prefix):
    if isinstance(value, dict):
        return {prefix}.union(*(paths(item, f"{prefix}.{key}") for key, item in value.items()))
    if isinstance(value, list | tuple):
        return {prefix}.union(*(paths(item, f"{prefix}[]") for item in value))
    return {prefix}


def json_fields():
    data = {name: result.to_dict() for name, result in stored.results().items()}
    data["rank"] = pmopt.rank(stored.first_plant(), "cicmi,lim", cut_sets=True, at_once=True).attrs
    return sorted(set().union(*(paths(fields, name) for name, fields in data.items())))


@cache
def workbooks():
    """For each kind of result, its sheets in order, each with its first row."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, result in stored.results().items():
            result.save(path := Path(folder, f"{name}.xlsx"))
            found[name] = [[sheet.title, list(next(sheet.values))] for sheet in openpyxl.load_workbook(path)]
    return found
