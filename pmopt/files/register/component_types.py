"""Gives each component the values of its type that it lacks."""

from pmopt.errors import listed, quoted
from pmopt.files.draft import Draft, unify_spellings
from pmopt.files.keys import ALL_LIFE_KEYS
from pmopt.files.register.lives import DATE_KEYS, life_of
from pmopt.files.rows import Row

# Keys that say one thing in different ways. A component that has one takes none of the others.
_ALTERNATIVES = (
    {"scale", "mtbf"},
    {"rate", "mtbf"},
    {"age", *DATE_KEYS},
    {"last_test", "last_test_date"},
    {"repair_time", "repair_scale", "repair_shape"},
)


def apply_types(draft: Draft) -> None:
    if not draft.types:
        return
    types: dict[str, Row] = {}
    for row in draft.types:
        first = types.setdefault(row.cells.get("type") or "", row)
        if first is not row and first.place.origin is row.place.origin:
            draft.refuse(row, "type", f"type {quoted(row.cells['type'])} is also at {first.place}. Keep one.")
        elif first is not row:
            row.take(first, _keys_to_inherit(row, first))
            types[row.cells["type"]] = row
    unify_spellings("type", draft.components.values(), draft, types)
    unknown: dict[str, None] = {}
    used: set[str] = set()
    for row in draft.components.values():
        if (name := row.cells.get("type")) in types:
            row.take(types[name], _keys_to_inherit(row, types[name]))
            used.add(name)
        elif name:
            unknown[quoted(name)] = None
    if not used:
        draft.assume(
            f"{draft.types[0].place}: the table of types plays no part, as no component has one of them."
        )
        return
    if idle := [quoted(name) for name in types if name not in used]:
        draft.assume(f"The rows for these types play no part, as no component has one: {listed(idle)}.")
    if unknown:
        draft.assume(f"These types have no row of their own, and so give no values: {listed(list(unknown))}.")


def _keys_to_inherit(row: Row, defaults: Row) -> list[str]:
    own = row.cells.keys()
    taken = set(own).union(*(keys for keys in _ALTERNATIVES if keys & own))
    taken |= _keys_of_another_life(row, defaults)
    return [key for key in defaults.cells if key not in taken]


def _keys_of_another_life(row: Row, defaults: Row) -> frozenset[str]:
    """A type may complete a component's life, as with its shape, but never mixes another model into it."""
    model, own_model = life_of(defaults.cells), life_of(row.cells)
    has_only_mean = ALL_LIFE_KEYS.intersection(row.cells) == {"mtbf"}
    lacks_only_shape = has_only_mean and "shape" in defaults.cells and (model is None or model.mean_gives)
    if own_model is None or own_model is model or lacks_only_shape:
        return frozenset()
    if model is None:
        return ALL_LIFE_KEYS.difference(own_model.required_keys)
    # Some models have the same parameters, and then the type may be what names the model.
    is_named_by_type = "life" not in row.cells and own_model.required_keys == model.required_keys
    return frozenset() if is_named_by_type else ALL_LIFE_KEYS
