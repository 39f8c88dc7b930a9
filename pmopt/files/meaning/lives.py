"""Settles each row's lifetime model, and checks that it has the parameters of that model."""

import math

from pmopt.errors import Problems, quoted
from pmopt.files.draft import Row
from pmopt.files.keys import LIFE_KEYS
from pmopt.plant.lifetimes import LIVES, PARAMETERS, UNKNOWN

_PARAMETER_KEYS = frozenset(LIFE_KEYS) - {"life"}
_IMPLIED = {frozenset(keys): life for life, keys in PARAMETERS.items()} | {
    frozenset({"mtbf"}): "exponential",
    frozenset({"mtbf", "shape"}): "weibull",
}


def settle_life(row: Row, problems: Problems) -> int:
    """The row's kind of life. Fills in a rate or scale that is given as an MTBF."""
    cells = row.cells
    given = _PARAMETER_KEYS.intersection(cells)
    life = cells.get("life") or _IMPLIED.get(given) or _IMPLIED.get(given - {"mtbf"})
    if life is None:
        if given and "life" not in cells:
            problems.add(
                row.place_of("life"),
                f"{quoted(cells['id'])} has {', '.join(sorted(given))}, "
                "which is not one whole lifetime model. "
                f"Set `life` to one of {', '.join(LIVES)}, and give its parameters.",
            )
        return UNKNOWN

    if mean := cells.get("mtbf"):
        if life == "exponential" and not math.isclose(
            cells.setdefault("rate", 1 / mean) or 0, 1 / mean, rel_tol=0.01
        ):
            problems.add(row.place_of("mtbf"), "the MTBF is not 1 / `rate`. Keep one of the two.")
        elif life == "weibull" and cells.get("shape"):
            cells.setdefault("scale", mean / math.gamma(min(1 + 1 / cells["shape"], 100)))
    for key in PARAMETERS[life]:
        if key not in cells:
            problems.add(
                row.place_of(key), f"{quoted(cells['id'])} has a {life} life, which needs `{key}`. Add it."
            )

    level = cells.get("level")
    if level is not None and life != "gamma_process":
        problems.add(
            row.place_of("level"),
            f"a measured level needs a gamma_process life, not {life}. Remove it, or use `age`.",
        )
    if life == "gamma_process":
        if cells.get("rate") == 0:
            problems.add(row.place_of("rate"), "0 is too small for a gamma process. Give a number above 0.")
        if level is not None and level >= (cells.get("threshold") or math.inf):
            problems.add(
                row.place_of("level"),
                (
                    "the level has reached the threshold, so the part has failed. "
                    "Remove the level and list it in `failed`."
                ),
            )
    return LIVES.index(life)
