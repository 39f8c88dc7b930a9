"""Ages from dates, and running time as calendar time."""

from fractions import Fraction

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.files.rows import Row
from pmopt.plant.components import Renewals
from pmopt.plant.conversion import Units
from pmopt.plant.doubts import DATES, Doubt
from pmopt.plant.lifetimes import EXPONENTIAL, GAMMA_PROCESS

DATE_KEYS = ("last_pm", "installed")
# A part that never runs is given this share, so that its life stays finite.
LEAST_USAGE = 1e-12


def renewals_of(rows: list[Row], units: Units, doubts: list[Doubt]) -> Renewals | None:
    """The later of its two dates, for each component that has a date and no age."""
    dated = {
        number: max(days)
        for number, row in enumerate(rows)
        if "age" not in row.cells
        and (days := [(row.cells[key].toordinal(), key) for key in DATE_KEYS if row.cells.get(key)])
    }
    if not dated:
        return None
    if units.time.family != "time":
        number, (_, key) = next(iter(dated.items()))
        fix = (
            f"lives are in {units.time}, which a date cannot give. Add an `age` in {units.time}."
            if units.time.base
            else "the lives have no unit to count them in. Put it in their heading, as in `MTBF (years)`, "
            "or pass --time-unit."
        )
        doubts.append(
            Doubt(frozenset([DATES]), f"{rows[number].place_of(key)}: ages run from dates, but {fix}")
        )
        return None
    days_, keys = zip(*dated.values(), strict=True)
    return Renewals(
        np.array(list(dated), dtype=np.int64),
        np.array(days_, dtype=np.float64),
        keys,
        Fraction(24) / units.time.size,
    )


def fold_usage(numbers: dict[str, Floats], kind: Ints) -> None:
    """Stretch lives and typed ages, which are running time, into calendar time."""
    usage = np.maximum(np.nan_to_num(numbers["usage"], nan=1.0), LEAST_USAGE)
    for key in ("scale", "mtbf", "shift", "age", "min_age"):
        numbers[key] = numbers[key] / usage
    numbers["mu"] = numbers["mu"] - np.log(usage)
    numbers["rate"] = numbers["rate"] * np.where(kind == EXPONENTIAL, usage, 1.0)
    numbers["shape"] = numbers["shape"] * np.where(kind == GAMMA_PROCESS, usage, 1.0)
