"""Sensitivity analysis of a plan: redraw the data at random, solve again, and see what changes."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import InfeasibleError
from pmopt.measures.table import UserMeasure
from pmopt.plant.instance import Instance
from pmopt.plant.keys import COMPONENT_KEYS
from pmopt.plant.lifetimes.condition import redraw_lives
from pmopt.selection.problem.plan import Plan
from pmopt.studies.budgets import SweepSettings
from pmopt.studies.executor import Progress

# Seeded results depend on the order of the draws, so any other key that is varied is drawn last.
_COSTS_DRAWN_FIRST = ("repair_cost", "system_cost", "unit_cost")


@dataclass(frozen=True)
class Sensitivity:
    """How well a plan holds up when the lives and costs are redrawn at random.

    Attributes:
        spread: The share within which each value was redrawn.
        draws: The number of redraws that were solved.
        plan: The best plan for the data as given.
        chosen: For each id, the share of draws whose best plan includes it.
        still_best: The share of draws in which `plan` is still best.
        over_budget: The share of draws in which it no longer fits.
        regret: The "mean", "p90", "max" and "mean_relative" of its loss, over the draws in which it fits.
    """

    spread: float
    draws: int
    plan: Plan
    chosen: dict[str, float]
    still_best: float
    over_budget: float
    regret: dict[str, float | None]


def redraw(instance: Instance, spread: float, random: np.random.Generator) -> Instance:
    """Each life and cost parameter is scaled by its own factor, uniform within 1 ± spread."""

    def factors(count: int) -> Floats:
        return np.maximum(np.round(random.uniform(1 - spread, 1 + spread, count), 3), 0.001)

    def money(amounts: Floats) -> Floats:
        # Short decimals keep the budget's unit coarse, as it is in real data.
        return np.array([float(f"{amount:.14g}") for amount in amounts * factors(len(amounts))])

    components = instance.components
    numbers = redraw_lives(components.numbers, components.kind, lambda: factors(len(components)))
    numbers |= {key: money(numbers[key]) for key in _COSTS_DRAWN_FIRST}
    actions, mends = (
        rows._replace(
            cost=money(rows.cost), probability=np.minimum(rows.probability * factors(len(rows.cost)), 1.0)
        )
        for rows in (components.actions, components.mends)
    )
    setups = dict(zip(instance.setups, money(np.array(list(instance.setups.values()))).tolist(), strict=True))
    outage = None if instance.outage_cost is None else instance.outage_cost * float(factors(1)[0])
    for key in (each.name for each in COMPONENT_KEYS if each.is_varied):
        if key not in _COSTS_DRAWN_FIRST and components.has(key):
            numbers[key] = money(numbers[key])
    redrawn = replace(components, numbers=numbers, actions=actions, mends=mends)
    if (laws := components.tree_laws) is not None and instance.proof_tests.is_tested.any():
        redrawn = replace(redrawn, tree_laws=laws._replace(rate=laws.rate * factors(len(components))))
    return replace(instance, components=redrawn, setups=setups, outage_cost=outage)


def measure_sensitivity(
    instance: Instance,
    objective: str | UserMeasure | None,
    settings: SweepSettings,
    spread: float,
    draws: int,
    seed: int,
    progress: Progress,
) -> Sensitivity:
    nominal = settings.solve(settings.problem(instance, objective))
    chosen: Counter[str] = Counter()
    regrets, shares, done = [], [], 0
    for draw in range(draws):
        try:
            redrawn = redraw(instance, spread, np.random.default_rng([seed, draw]))
            problem = replace(settings.problem(redrawn, objective), shows_availability=False)
        except InfeasibleError:
            problem = None  # At these costs, even what `must` demands is over the budget.
        best = None if problem is None else settings.solve(problem).plan
        if settings.clock.expired:
            break
        done += 1
        progress(done, draws)
        if problem is not None and best is not None:
            chosen.update(best.actions.keys())
            if not problem.rules.violations(nominal.rows, with_timetable=False):
                own = problem.objective.value(nominal.rows)
                regrets.append(max(0.0, problem.objective.shortfall(own, best.value)))
                shares.append(regrets[-1] / abs(best.value) if best.value else 0.0)

    regret: dict[str, float | None] = dict.fromkeys(("mean", "p90", "max", "mean_relative"))
    if regrets:
        figures = np.mean(regrets), np.quantile(regrets, 0.9), max(regrets), np.mean(shares)
        regret = dict(zip(regret, np.array(figures).tolist(), strict=True))
    count = max(done, 1)
    return Sensitivity(
        spread=spread,
        draws=done,
        plan=nominal.plan,
        chosen={name: chosen[name] / count for name in instance.ids},
        still_best=sum(share <= 1e-12 for share in shares) / count,
        over_budget=(done - len(regrets)) / count,
        regret=regret,
    )
