"""Small cases in which Dui's Properties 1 to 4 fail as stated."""

import re
from typing import NamedTuple

import pmopt

USUAL = {"life": "fixed", "probability": 0.1, "pm_cost": 10, "repair_cost": 10}


class CounterExample(NamedTuple):
    """`larger` and `smaller` name the failed parts and the part ranked, or None for the total cost C."""

    name: str
    condition: str
    structure: str
    changes: dict[str, dict[str, float]]
    measure: str
    larger: tuple[str, str | None]
    smaller: tuple[str, str | None]

    def keys(self, failed: str) -> dict:
        ids = sorted(set(re.findall(r"\b[a-z]\b", self.structure)))
        rows = [{"id": name, **USUAL, **self.changes.get(name, {})} for name in ids]
        return {"components": rows, "structure": self.structure, "situation": {"failed": failed.split(",")}}

    def value(self, failed: str, ranked: str | None) -> float:
        frame = pmopt.rank(self.keys(failed), self.measure)
        return frame.attrs["expected_cost"] if ranked is None else frame[self.measure][ranked]

    def row(self) -> list[str]:
        changes = "; ".join(
            f"{name}: {', '.join(f'{key} {value}' for key, value in row.items())}"
            for name, row in self.changes.items()
        )
        sides = [
            (
                f"{'C' if ranked is None else f'I({ranked})'} with {failed} failed: "
                f"{self.value(failed, ranked):.2f}"
            )
            for failed, ranked in (self.larger, self.smaller)
        ]
        return [self.name, self.condition, f"`{self.structure}`; {changes}", *sides]


ALIKE = "The two parts allow PM on the same others"
COUNTER_EXAMPLES = [
    CounterExample(
        "1 (1)",
        f"{ALIKE}, and the index of each is positive when the other has failed",
        "series(parallel(a, b), parallel(c, d, e))",
        {"a": {"probability": 0.05}},
        "cicmi",
        ("a", None),
        ("c", None),
    ),
    CounterExample(
        "1 (2)",
        ALIKE,
        "series(parallel(a, b), parallel(c, d, e))",
        {"a": {"repair_cost": 11, "pm_cost": 9}},
        "cicmi",
        ("a", None),
        ("c", None),
    ),
    CounterExample(
        "2 (1)",
        ALIKE,
        "series(f, parallel(a, b), parallel(c, d, e))",
        {"a": {"probability": 0.15}},
        "cicmi",
        ("f", "a"),
        ("f", "c"),
    ),
    CounterExample(
        "2 (2)",
        ALIKE,
        "series(f, parallel(a, b), parallel(c, d, e))",
        {"a": {"repair_cost": 11, "pm_cost": 9}},
        "cicmi",
        ("f", "a"),
        ("f", "c"),
    ),
    CounterExample(
        "3",
        f"{ALIKE}, and have equal PM costs",
        "series(a, b, c)",
        {"a": {"probability": 0.2, "pm_cost": 50}},
        "cicmi",
        ("a", "c"),
        ("b", "c"),
    ),
    CounterExample(
        "4",
        "For one, the system is a series and the two parts have equal PM costs",
        "series(a, b, c)",
        {"a": {"probability": 0.2, "pm_cost": 50}},
        "cicmi-cutset",
        ("a", "c"),
        ("b", "c"),
    ),
]
