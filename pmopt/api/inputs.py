"""`read`: from files to an instance."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from pmopt.errors import InputError
from pmopt.files.reading import new_draft, read_instance
from pmopt.plant.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame"
Columns: TypeAlias = Mapping[str, str] | Sequence[str] | None


def read(
    *sources: Source,
    top_gate: str | None = None,
    histogram: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dates: str | None = None,
    columns: Columns = None,
    **keys: Any,
) -> Instance:
    """Read an instance from files, bundled names, dicts or DataFrames, which merge by id.

    `keys` are top-level keys of the file format, such as `structure="series(a, b)"`, and come last.
    `histogram` is "standard" or "scram", for the two ways to read a histogram in a fault tree.
    `decimal` is "point" or "comma", for numbers such as 1,234 that could be read either way, and `dates` is
    "dmy", "mdy" or "ymd". `columns` maps a table's headings to keys, or to "" to ignore them.
    """
    flat = [item for source in sources for item in (source if isinstance(source, list | tuple) else [source])]
    if not flat and not keys:
        raise InputError("There is nothing to read. Give a file, or a bundled name such as `reactor`.")
    return read_instance(flat, keys, new_draft(decimal, encoding, dates, columns), top_gate, histogram)


def as_instance(instance: "Instance | Source") -> Instance:
    return instance if isinstance(instance, Instance) else read(instance)
