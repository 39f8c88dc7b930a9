"""`read`: from files to an instance."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from pmopt.errors import InputError, Problems, spell, suggestion
from pmopt.files.reading import new_draft, read_instance
from pmopt.plant.instance import Instance
from pmopt.plant.keywords import Amount, SituationKeywords
from pmopt.plant.situation import key_of

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame"
Rows: TypeAlias = "Sequence[Mapping[str, Any]] | str | os.PathLike[str] | pd.DataFrame | None"
Columns: TypeAlias = Mapping[str, str] | Sequence[str] | None


class ReadKeywords(SituationKeywords, total=False):
    """The top-level keys of the file format, beside the situation's."""

    format: int
    name: str | None
    time_unit: str | None
    currency: str | None
    components: Rows
    actions: Rows
    types: Rows
    structure: str | None
    fault_tree: str | None
    blocks: Mapping[str, str] | None
    path_sets: Sequence[Sequence[str]] | None
    cut_sets: Sequence[Sequence[str]] | None
    network: Mapping[str, Any] | None
    setups: Mapping[str, float | str] | None
    benefit_rate: Amount
    outage_cost: Amount
    situation: Mapping[str, Any] | None
    simulation: Mapping[str, Any] | None
    schedule: Mapping[str, Any] | None


def read(
    *sources: "Source | Sequence[Source]",
    top_gate: str | None = None,
    histogram: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dates: str | None = None,
    columns: Columns = None,
    **keys: Unpack[ReadKeywords],
) -> Instance:
    """Read a plant and its situation.

    Args:
        *sources: Paths, bundled names, dicts of the format's keys, or DataFrames. They merge by id.
        top_gate: The top gate of an Open-PSA model that has several.
        histogram: How to read an Open-PSA histogram: "standard" or "scram".
        decimal: "point" or "comma", for numbers such as 1,234 that could be read either way.
        encoding: The code page of files that are not Unicode, such as "cp1252".
        dates: "dmy", "mdy" or "ymd", for dates such as 01/02/24 that could be read in any order.
        columns: The key that each heading of a table holds. A key of "" ignores the column.
        **keys: Top-level keys of the file format, such as `structure="series(a, b)"`, and the keywords of
            [`Instance.at`][pmopt.Instance.at]. They override the sources.

    Raises:
        InputError: The input has faults. Its `problems` name the place of each.
    """
    flat = [item for source in sources for item in (source if isinstance(source, list | tuple) else [source])]
    situation: dict[str, Any] = {key: value for key, value in keys.items() if key_of(key)}
    top_level = {key: value for key, value in keys.items() if key not in situation}
    if not flat and not top_level:
        raise InputError("There is nothing to read. Give a file, or a bundled name such as `reactor`.")
    draft = new_draft(decimal, encoding, dates, columns)
    instance = read_instance(flat, top_level, draft, top_gate, histogram)
    return instance.at(**situation) if situation else instance


def check_keywords(function: Callable[..., object], situation: Mapping[str, object]) -> None:
    """A misspelt parameter arrives among the situation's keywords, so the advice draws on both."""
    problems = Problems()
    for written in situation:
        if not key_of(written) and written != "downtime_cost":
            known = {*inspect.signature(function).parameters, *SituationKeywords.__annotations__}
            problems.add(spell(written), f"unknown key. {suggestion(written, sorted(known - {'situation'}))}")
    problems.raise_any()


def as_instance(instance: "Instance | Source", situation: Mapping[str, Any], function: Any) -> Instance:
    check_keywords(function, situation)
    plant = instance if isinstance(instance, Instance) else read(instance)
    return plant.at(**situation) if situation else plant
