"""The reference is built from docstrings, so they must describe every parameter and attribute."""

import dataclasses
import importlib
import inspect
import re
import typing
from functools import cached_property

import pytest

import pmopt
from pmopt.plant.keywords import SituationKeywords
from reports.generated import ROOT

REFERENCE = re.findall(r"^::: (\S+)", (ROOT / "docs/reference.md").read_text("utf-8"), re.MULTILINE)
PUBLIC = [getattr(pmopt, name) for name in pmopt.__all__ if name != "__version__"]
LISTED = {
    getattr(importlib.import_module(module), name)
    for module, _, name in (path.rpartition(".") for path in REFERENCE)
}
CLASSES = sorted(filter(inspect.isclass, LISTED), key=lambda kind: kind.__name__)


def entries(item, section):
    body = re.search(rf"^{section}:\n((?: .*\n?)+)", inspect.cleandoc(item.__doc__), re.MULTILINE)
    return re.findall(r"^    \**(\w+)(?: \(.*?\))?: \S", body[1], re.MULTILINE) if body else []


def attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    properties = inspect.getmembers(kind, lambda member: isinstance(member, property | cached_property))
    properties = [(name, member) for name, member in properties if not member.__doc__]
    return {name for name in (*fields, *getattr(kind, "_fields", ()), *dict(properties)) if name[0] != "_"}


def classes_in(annotation):
    own = {annotation} if getattr(annotation, "__module__", "").startswith("pmopt.") else set()
    return own.union(*map(classes_in, typing.get_args(annotation)))


def test_the_reference_has_every_public_name_and_every_class_that_a_result_holds():
    assert set(PUBLIC) <= LISTED
    for kind in CLASSES:
        for name, annotation in typing.get_type_hints(kind).items():
            if name in entries(kind, "Attributes") and name != "situation":  # `at` describes its keys.
                assert classes_in(annotation) <= LISTED, f"{kind.__name__}.{name}"


def test_every_parameter_is_described():
    functions = [item for item in PUBLIC if inspect.isfunction(item)]
    for kind in CLASSES:
        methods = inspect.getmembers(kind, inspect.isfunction)
        functions += [method for name, method in methods if name[0] != "_" and "pmopt" in method.__module__]
    for function in functions:
        if function is pmopt.Instance.at:
            assert set(entries(function, "Keyword Args")) == set(SituationKeywords.__annotations__)
        else:
            parameters = [name for name in inspect.signature(function).parameters if name != "self"]
            assert entries(function, "Args") == parameters, function.__qualname__


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_every_attribute_is_described(kind):
    described = set(entries(kind, "Attributes"))
    if kind is pmopt.Instance:  # Most of its fields are private, as its docstring says.
        assert {"name", "parts", "situation"} <= described
    else:
        assert attributes(kind) <= described
