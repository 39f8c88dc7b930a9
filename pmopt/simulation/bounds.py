"""Wu's bounds on the expected number of PM actions (Eq 6 and 7), and an estimate of a simulation's size."""

import math

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.lifetimes.hazards import age_at_hazard, has_wear_level, overrides
from pmopt.simulation.ageing import hazard_of
from pmopt.simulation.events import Strategies
from pmopt.simulation.model import LIM, TUNED, Plant, new_run
from pmopt.simulation.policies import pick_parts, score_parts
from pmopt.structure.incremental import switch

PROBED_UP_TO = 60


def why_no_bounds(plant: Plant) -> str:
    """Which of the bounds' assumptions this plant breaks, if any."""
    lives = plant.lives
    broken = {
        "parts that start new": np.any(lives.age > 0) or np.any(lives.level > 0),
        "hazards that do not fall": lives.ask(lambda life: life.hazard_may_fall).any(),
        "instant repair": np.any(plant.repair_scale > 0),
        "failures that are noticed at once": plant.settings.hidden or plant.tests is not None,
    }
    return " and ".join(assumption for assumption, is_broken in broken.items() if is_broken)


def _total_hazard(plant: Plant, age: float) -> float:
    return float(sum(hazard_of(plant, part, age) for part in range(len(plant.effect))))


def fewest_maintained(plant: Plant, policy: int) -> int:
    """m′ for an unlimited crew: the fewest parts that the policy takes after any one failure.

    It is probed at about the age of the first failure. For a large plant it is given as 0, as it
    is for `tuned`, which may take none.
    """
    size = len(plant.effect)
    if size > PROBED_UP_TO or policy == TUNED:
        return 0
    age = plant.settings.horizon
    while _total_hazard(plant, age) > 1:
        age /= 2
    run, counts = new_run(plant), []
    with np.errstate(all="ignore"):
        for failed in range(size):
            run.age[:], run.level[:], run.since[:], run.spare[:] = 0.0, 0.0, 0.0, plant.wiring.spare
            run.age[failed], run.idle[:] = age, np.arange(size) == failed
            is_up = switch(plant.wiring, run.spare, run.pending, failed, -1)
            score_parts(plant, run, policy, age, age, is_up)
            counts.append(pick_parts(plant, run, size, is_up))
    return min(counts)


def pm_bounds(plant: Plant, crew: int, fewest: int, min_ages: Floats) -> tuple[float, float]:
    horizon, thresholds = plant.settings.horizon, min_ages[plant.maintainable]
    longest = min(float(thresholds.max(initial=0)), horizon)
    hazard = _total_hazard(plant, horizon)
    first_failure_in_time = math.exp(-_total_hazard(plant, longest)) - math.exp(-hazard)
    is_policy_b = crew > 0 and bool(np.all(thresholds > 0))
    upper = float(np.floor(horizon / thresholds).sum()) if is_policy_b else crew * hazard
    return min(crew, fewest) * first_failure_in_time, upper


def failures_per_run(plant: Plant) -> float:
    """A rough estimate of the failures in one run without PM."""
    lives, horizon, total = plant.lives, plant.settings.horizon, 0.0
    rows = zip(*(column.tolist() for column in lives), strict=True)
    for part, (kind, first, second, third, age, _) in enumerate(rows):
        if plant.settings.minimal_repair and not has_wear_level(kind):
            later = hazard_of(plant, part, age + horizon)
            failures = later - hazard_of(plant, part, age) if later < 1e15 else later
        else:
            failures = horizon / max(age_at_hazard(kind, first, second, third, 1.0), 1e-200)
        if plant.repair_scale[part] > 0:
            failures = min(failures, horizon / float(plant.repair_scale[part]))
        total += failures
    return total


def steps_per_run(plant: Plant, strategies: Strategies, failures: float) -> float:
    """An estimate of the work in one run of all the strategies. A step takes a few nanoseconds."""
    size = len(plant.effect)
    has_closed_inverse = plant.lives.ask(lambda life: overrides(type(life), "age_at_hazard"))
    slowness = float(np.mean(np.where(has_closed_inverse, 1, 60)))
    ranking = 10 * size * math.sqrt(slowness) + 2 * len(plant.circuit.asks)
    rankings = (strategies.crew > 0) * np.where(strategies.policy == LIM, 2 * len(plant.life_times), 1)
    per_failure = size + rankings * ranking + (1 + np.minimum(strategies.crew, size)) * (20 * slowness + size)
    return float(np.sum(failures * per_failure + 20 * size * slowness))
