"""A case is one question, put to one solver, about one plant. Ten cases in a row share their plant."""

import random
import traceback
from contextlib import ExitStack
from functools import lru_cache, partial
from typing import NamedTuple
from unittest.mock import patch

from pmopt.scheduling.exact import search
from tests import schedules
from tests.fuzz.hidden import HiddenPlant, ShapedHiddenPlant
from tests.fuzz.plants import CrowdedPlant, Plant, ShapedPlant
from tests.fuzz.questions import Wrong, frontier, gap, solve, target, why
from tests.fuzz.searches import noting_searches

CASES_PER_PLANT = 10
FAMILIES = ("small", "shaped", "crowded", "shaped", "schedule") * 2
# The cases from this number on have hidden failures.
FIRST_HIDDEN, HIDDEN_FAMILIES = 1_000_000, ("hidden", "shaped and hidden")
PLANTS = {"small": Plant, "shaped": ShapedPlant, "crowded": CrowdedPlant}
PLANTS |= dict(zip(HIDDEN_FAMILIES, (HiddenPlant, ShapedHiddenPlant), strict=True))
QUESTIONS = (solve, solve, solve, solve, solve, gap, frontier, target, target, why)
# The other questions need every plan's feasibility, which rounding to a tick leaves open for a few plans.
QUESTIONS_OF_CROWDED = (solve,) * 9 + (gap,)
SOLVERS = {"life": ("auto", "dp", "bnb"), "cicmi-group": ("auto", "cbc", "cpsat")}
WAYS_TO_SCHEDULE = (
    ("auto", {}),
    ("auto", schedules.AS_IF_LARGE),
    ("auto", schedules.AS_IF_LARGE | {search: {"MANY_PARTS": 0}}),
    ("cbc", {}),
    ("cpsat", {}),
)


class Outcome(NamedTuple):
    """`fault` is empty if the answer was right."""

    family: str
    label: str
    searches: set
    fault: str


@lru_cache(maxsize=1)
def _plant(family, seed):
    return PLANTS[family](seed)


def _about_one_stop(family, number):
    chance, plant = random.Random(f"case {number}"), _plant(family, number // CASES_PER_PLANT)
    question = (QUESTIONS_OF_CROWDED if family == "crowded" else QUESTIONS)[number % CASES_PER_PLANT]
    solver = chance.choice([name for name in plant.solvers if name in SOLVERS.get(plant.objective, [name])])
    # SCIP takes what CBC and CP-SAT take. It has its own draw, so that the case's other draws stay the same.
    if solver in ("cbc", "cpsat") and random.Random(f"scip {number}").random() < 1 / 3:
        solver = "scip"
    return f"{question.__name__}, {solver}", plant.limits(chance), partial(question, plant, solver, chance)


def _about_a_schedule(number):
    """A schedule has no budget to vary, so only five cases share a plant."""
    seed, way = divmod(number, len(WAYS_TO_SCHEDULE))
    solver, limits = WAYS_TO_SCHEDULE[way]
    is_uncoupled = random.Random(f"schedule {seed}").random() < 0.15
    ask = partial(schedules.check_against_enumeration, seed, is_uncoupled, solver=solver, compare=way == 0)
    return solver, limits, ask


def run_case(number):
    families = FAMILIES if number < FIRST_HIDDEN else HIDDEN_FAMILIES
    family, searches, fault = families[number // CASES_PER_PLANT % len(families)], set(), ""
    label, limits, ask = (
        _about_a_schedule(number) if family == "schedule" else _about_one_stop(family, number)
    )
    with ExitStack() as stack, noting_searches(searches):
        for module, values in limits.items():
            stack.enter_context(patch.multiple(module, **values))
        try:
            ask()
        except Wrong as error:
            fault = str(error)
        except Exception:
            fault = traceback.format_exc()
    return Outcome(family, label, searches, fault)
