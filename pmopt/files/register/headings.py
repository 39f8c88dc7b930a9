"""What a column's heading means, which row of a grid is its header, and the user's settings for tables."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from pmopt.errors import BadValue, InputError, listed, quoted, spell, suggestion
from pmopt.files.draft import Draft
from pmopt.files.formats.grid import Grid
from pmopt.files.keys import ALIAS, DAY_ORDER, TENTATIVE, Schema
from pmopt.plant.conversion import unit_for
from pmopt.plant.numerals import PLAIN
from pmopt.plant.units import parse_share_of_time
from pmopt.plant.values import canonical, text

HEADER_WITHIN = 60
NAMED = -1  # The firmness of a column that the user named.
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]][\s*:]*", re.DOTALL)
_PADDING = frozenset(("mean", "average", "avg", "est", "estimated", "typical", "expected", "total"))
_SINCE = re.compile(r"\bsince (last )?(overhaul|pm|service|renewal|new)\b", re.IGNORECASE)


class HeadingMeaning(NamedTuple):
    """The key that a heading means, if any, how firmly it does, and the heading's own text for its unit."""

    key: str = ""
    firmness: int = TENTATIVE
    unit: str = ""


def split_brackets(heading: str) -> tuple[str, str]:
    match = _BRACKETS.fullmatch(heading.strip())
    return (match[1], match[2].strip()) if match else (heading.strip(" *:"), "")


@lru_cache(maxsize=4096)
def _words(heading: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})|(?=/)|(?<=[a-zA-Z]{2})(?=[£€$%])", " ", heading)
    return tuple(word.strip(".") for word in re.split(r"[\s_,:*()\[\]]+|-(?!\d)", spaced) if word.strip("."))


def _splits(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to split the heading into a name and a unit before or after it, longest name first."""
    words = [word for word in _words(heading) if word.casefold() not in _PADDING][:12]
    for length in range(len(words), 0, -1):
        yield " ".join(words[:length]), " ".join(words[length:])
        yield " ".join(words[-length:]), " ".join(words[:-length])


def _is_unit_of(text: str, key: str, schema: Schema) -> bool:
    if key in schema.dimensions:
        return unit_for(_SINCE.sub("", text) if key == "age" else text, schema.dimensions[key]) is not None
    return key in schema.numeric and (text in ("%", "percent") or parse_share_of_time(text) is not None)


def meaning_of(heading: Any, schema: Schema) -> HeadingMeaning:
    if not isinstance(heading, str) or len(heading) > 200:
        return HeadingMeaning()
    name, unit = split_brackets(heading)
    for written, stated in ((heading.strip(" *:"), ""), (name, unit)):
        if found := schema.look_up(written):
            if not stated and found[1] == TENTATIVE:  # A usual name such as "Running hours" carries its unit.
                stated = unit_among(written, found[0], schema)
            return HeadingMeaning(*found, stated)
    # A remark in brackets may follow a unit among the words, or be the unit itself.
    for written, remark in ((heading, ""), (name, unit)):
        for words, rest in _splits(written):
            key = "mtbf" if canonical(words) == "life" and "mtbf" in schema.keys else schema.key_of(words)
            if key and (not rest or _is_unit_of(rest, key, schema)):
                return HeadingMeaning(key, TENTATIVE, rest or remark)
    if (one := schema.key_of(name.partition(" ")[2])) and one == schema.key_of(name.partition(" ")[0]):
        return HeadingMeaning(one, TENTATIVE, unit)  # Two names for one key, such as "Shape β".
    return HeadingMeaning()


def unit_among(heading: str, key: str, schema: Schema) -> str:
    """The unit in a heading whose name is not known: in its brackets, or its longest run of words."""
    if bracketed := split_brackets(heading)[1]:
        return bracketed
    words = _words(heading)[:12]
    runs = (
        " ".join(words[start : start + length])
        for length in range(len(words), 0, -1)
        for start in range(len(words) - length + 1)
    )
    # A lone letter, as in "Train A" or "Hours L", is a label.
    runs = (run for run in runs if len(run) > 1 or run in "h£€$%")
    return next((run for run in runs if _is_unit_of(run, key, schema)), "")


class Header(NamedTuple):
    """A row's merits as the header: the `keys` that it names, of which the `firm` ones are not tentative."""

    position: int
    keys: set[str]
    firm: set[str]

    @property
    def fit(self) -> tuple[int, int]:
        """A score for choosing among sheets or delimiters. Tentative names never outweigh a clear header."""
        return len(self.firm) if len(self.firm) > 2 else 0, len(self.keys)


class Naming(NamedTuple):
    """A schema, and the user's own key for each heading that they named. An empty key ignores the column."""

    schema: Schema
    named: Mapping[str, str]

    def given_for(self, heading: Any) -> str | None:
        """The entry of `named` that is about this heading."""
        if not self.named or heading is None:
            return None
        spellings = canonical(str(heading)), canonical(split_brackets(str(heading))[0])
        return next((name for each in spellings for name in self.named if canonical(name) == each), None)

    def meaning(self, heading: Any) -> HeadingMeaning:
        given = self.given_for(heading)
        if given is not None and not self.named[given]:
            return HeadingMeaning()
        if given is not None and (wanted := meaning_of(self.named[given], self.schema)).key:
            unit = wanted.unit or unit_among(str(heading), wanted.key, self.schema)
            return HeadingMeaning(wanted.key, NAMED, unit)
        return meaning_of(heading, self.schema)

    def header_of(self, grid: Grid) -> Header:
        """The row that looks most like a header."""
        filled = [(position, cells) for position, (_, cells) in enumerate(grid.rows[:5000]) if any(cells)]
        headers = [self._as_header(position, cells[:500]) for position, cells in filled[:HEADER_WITHIN]]
        if not any(each.keys for each in headers):
            widest = max(filled[:HEADER_WITHIN], key=lambda row: sum(map(bool, row[1])), default=(0, []))
            return Header(widest[0], set(), set())
        return max(headers, key=self._likeness)

    def _as_header(self, position: int, cells: list[Any]) -> Header:
        meanings = [meaning for meaning in map(self.meaning, cells) if meaning.key]
        firm = {meaning.key for meaning in meanings if meaning.firmness <= ALIAS}
        has_identity = firm & {*self.schema.identity, "name"}
        if len(meanings) < 3 and not has_identity and any(PLAIN.fullmatch(str(cell)) for cell in cells):
            return Header(position, set(), set())  # A row of data, with a word such as "Failed" in it.
        return Header(position, {meaning.key for meaning in meanings}, firm)

    def _likeness(self, header: Header) -> int:
        named = header.keys | ({"id"} if "name" in header.keys and len(header.keys) > 1 else set())
        return len(header.keys) + len(header.firm) + (3 if named.issuperset(self.schema.identity) else 0)


def find_header(grid: Grid, schema: Schema, draft: Draft) -> Header:
    return Naming(schema, draft.named_columns).header_of(grid)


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
