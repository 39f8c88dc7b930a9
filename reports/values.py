"""Each chosen plan's values, and its loss against the truly best plan, beside the truth.

The study takes minutes, so it has its own command, `python -m reports.values`, and the tests run a part.
"""

import statistics
from collections.abc import Callable, Iterable
from pathlib import Path

from reports.judging import SHARP, Check, Verdict, judge
from reports.markdown import table
from reports.study_plants import KINDS, REGIMES, draw_case

PLANTS = 240
PAGE = Path(__file__).parent / "values-vs-truth.md"
FIGURES = ("downtime", "failures", "cost")
# Words by which to know each assumption that says that a plant is outside the range of the formulas.
DOUBTS = ("may be wrong by", "which is rough")
SETTINGS: dict[str, Callable[[Verdict], bool]] = {
    "One stop": lambda each: not each.case.is_schedule and not each.case.has_spares,
    "One stop, spares that wait": lambda each: not each.case.is_schedule and each.case.has_spares,
    "Schedule": lambda each: each.case.is_schedule and not each.case.has_spares,
    "Schedule, spares that wait": lambda each: each.case.is_schedule and each.case.has_spares,
}


def doubts_of(verdict: Verdict) -> list[str]:
    return [sentence for sentence in verdict.assumptions if any(words in sentence for words in DOUBTS)]


def report(verdicts: list[Verdict]) -> str:
    sections = [
        _opening(verdicts),
        _values(verdicts),
        _losses(verdicts),
        _misses(verdicts),
        _method(verdicts),
    ]
    return "\n\n".join(block for section in sections for block in section) + "\n"


def _largest(checks: Iterable[Check]) -> str:
    errors = [check.error for check in checks]
    return f"{max(errors, key=abs):+.2%}" if errors else ""


def _opening(verdicts: list[Verdict]) -> list[str]:
    missed = [each for each in verdicts if each.misses]
    silent = sum(not doubts_of(each) for each in missed)
    cautious = sum(bool(doubts_of(each)) for each in verdicts if not each.misses)
    return [
        "# Plans beside the truth",
        "A plan is proven best for a formula. This study asks how far the formula is from what the plant "
        f"really does. It makes {len(verdicts)} plans for {len({each.case.seed for each in verdicts})} small "
        "plants: one for `total-cost`, and one for `availability` under a budget. "
        "`python -m reports.values` writes this page.",
        f"{len(verdicts) - len(missed)} plans meet every tolerance below. Of the {len(missed)} that miss "
        f"one, {len(missed) - silent} carry an assumption that the plant is outside the range of the "
        f"formulas, and {silent} do not. Another {cautious} carry such an assumption and meet the tolerances "
        "all the same.",
    ]


def _values(verdicts: list[Verdict]) -> list[str]:
    rows = []
    for setting, is_in in SETTINGS.items():
        for name in FIGURES:
            own = [each for each in verdicts if is_in(each) and name in each.checks]
            if not (checks := [each.checks[name] for each in own]):
                continue
            rows.append(
                [
                    setting,
                    name,
                    len(checks),
                    f"{checks[0].tolerance:.0%}",
                    f"{statistics.median(abs(check.error) for check in checks):.3%}",
                    _largest(each.checks[name] for each in own if not doubts_of(each)),
                    _largest(checks),
                    sum(check.is_missed for check in checks),
                ]
            )
    header = ["Setting", "Figure", "Plans", "Tolerance", "Median error", "Largest with no assumption"]
    return [
        "## The values",
        "The error of each chosen plan's computed figure. With spares, the errors include that of the truth.",
        table([*header, "Largest", "Misses"], rows),
    ]


def _losses(verdicts: list[Verdict]) -> list[str]:
    rows = []
    for setting, is_in in SETTINGS.items():
        for objective in sorted({each.objective for each in verdicts if is_in(each)}):
            own = [each for each in verdicts if is_in(each) and each.objective == objective]
            row = [setting, f"`{objective}`", len(own), f"{own[0].greedy.tolerance:.0%}"]
            for losses in ([each.checks["loss"] for each in own], [each.greedy for each in own]):
                errors = [loss.error for loss in losses]
                row += [
                    f"{statistics.mean(errors):.2%}",
                    f"{max(errors):.1%}",
                    sum(x.is_missed for x in losses),
                ]
            rows.append(row)
    header = ["Setting", "Objective", "Plans", "Tolerance", "Mean loss", "Largest", "Misses"]
    return [
        "## The loss against the best plan",
        "How much more cost or downtime a plan truly has than the best of all plans. The greedy plan is the "
        "best, by its computed value, of no PM, the greedy rankings and, in a schedule, `own-interval` and "
        "`stop-by-stop`.",
        table([*header, "Greedy: mean loss", "Largest", "Misses"], rows),
    ]


def _misses(verdicts: list[Verdict]) -> list[str]:
    rows = [
        [
            each.case.seed,
            f"{each.case.kind}, {each.case.regime}" + (", schedule" if each.case.is_schedule else ""),
            f"`{each.objective}`",
            f"{each.checks['downtime'].truth.mean / each.case.horizon:.2g}",
            ", ".join(f"{name} {check.error:+.1%}" for name, check in each.misses.items()),
            " ".join(doubts_of(each)) or "**None**",
        ]
        for each in verdicts
        if each.misses
    ]
    header = ["Seed", "Plant", "Objective", "Share of time down", "Missed", "Assumption"]
    return ["## The misses", table(header, rows) if rows else "There are none."]


def _method(verdicts: list[Verdict]) -> list[str]:
    cases = {each.case.seed: each.case for each in verdicts}.values()
    kinds = ", ".join(f"{kind} {sum(case.kind == kind for case in cases)}" for kind in dict.fromkeys(KINDS))
    ranges = (
        "Weibull scales of 1.5 to 12 years, shapes to 4.5, repairs of 4 to 168 hours, missions to 3 years",
        "Repairs of 1 to 8 weeks",
        "Missions of 24 to 500 hours",
        "Scales of 0.4 to 2 years, shapes to 6, repairs of 2% to 15% of the scale",
    )
    counts = [sum(case.regime == regime for case in cases) for regime in REGIMES]
    return [
        "## The plants and the truth",
        "`reports/study_plants.py` draws each plant from its seed. It has up to eight parts: single ones, "
        "trains, and votes with one or two spares. Some have imperfect PM, minimal repair, Weibull repair "
        "times, shared supplies or downtime costs of their own. A schedule has two or three stops, and "
        f"repairs of under a fiftieth of a period. By kind of spare, the plants are: {kinds}.",
        table(["Plants", "Count", "Ranges"], zip(REGIMES, counts, ranges, strict=True)),
        "The truth is `tests/truth`, which shares no code with pmopt and is tested against the "
        "[simulation](../docs/simulation.md#playing-a-plan-or-a-schedule). It follows independent parts on "
        "a fine grid, to about 0.1%. A group with spares is a Markov chain if it has no memory. Otherwise it "
        f"is sampled, with forced failures, to a standard error of about {SHARP:.1%}. A figure misses if it "
        "is past its tolerance by more than two such errors. With spares, a downtime may also be wrong by "
        "1e-7 of the time, so the error of one below 2e-6 of the time is given as a share of that.",
    ]


if __name__ == "__main__":
    PAGE.write_text(report([each for seed in range(PLANTS) for each in judge(draw_case(seed))]), "utf-8")
    print(f"Wrote {PAGE}")
