"""`columns` and `dates`: the settings that say how to read tables, and so are needed before any is read."""

import re
from collections.abc import Iterable, Mapping, Sequence

from pmopt.errors import InputError, listed, quoted, suggestion
from pmopt.files.draft import Draft
from pmopt.files.keys import DAY_ORDER, Schema
from pmopt.files.register.headings import meaning_of
from pmopt.plant.numerals import BadValue
from pmopt.plant.values import canonical, text
from pmopt.runtime.caller import spell


def name_columns(given: object, place: object, schemas: Sequence[Schema], draft: Draft) -> None:
    """`given` is {heading: key}, or texts such as "Heading=key". What is named first holds."""
    try:
        for heading, key in _pairs(given):
            if key and not any(meaning_of(key, schema).key for schema in schemas):
                known = dict.fromkeys(name for schema in schemas for name in schema.converters)
                raise BadValue(f"{quoted(key)} is not a key that a column can have. {suggestion(key, known)}")
            if all(canonical(heading) != canonical(other) for other in draft.named_columns):
                draft.named_columns[heading] = key
    except BadValue as error:
        raise InputError(f"{place}: {error}") from None


def _pairs(given: object) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        return [(text(heading), "" if key is None else text(key)) for heading, key in given.items()]
    if isinstance(given, str):
        given = re.findall(r"[^=]+=[^,;\n]*[,;\n]?|.+", given.strip()) if given.count("=") > 1 else [given]
    pairs = []
    for item in [text(item) for item in (given if isinstance(given, Iterable) else [given])]:
        heading, _, key = item.rpartition("=")
        if not heading:
            raise BadValue(f'{quoted(item)} names no key. Write "Heading=key", or "Heading=" to ignore it.')
        pairs.append((heading.strip(), key.strip(" ,;\n")))
    return pairs


def set_date_order(given: object, place: object, draft: Draft) -> None:
    try:
        order = DAY_ORDER(given)
    except BadValue as error:
        raise InputError(f"{place}: {error}") from None
    draft.date_order = draft.date_order or order


def note_unseen_columns(draft: Draft) -> None:
    if unseen := [quoted(name) for name in draft.named_columns if name not in draft.named_columns_seen]:
        draft.assume(
            f"{spell('columns')} plays no part for {listed(unseen)}, as no table has such a heading."
        )
