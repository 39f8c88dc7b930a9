"""The searches for trains, shared supplies, votes and pairs, against enumeration.

Plants small enough to enumerate would be listed whole, so the limits are lowered until they count as hard.
"""

import random

import pytest

import pmopt
from pmopt.selection import methods
from pmopt.selection.exact import adaptive, module_choices
from pmopt.selection.exact.sums import search, supply_bound, supply_search, trains
from tests.plants import LIVES, random_plant


def plant_of(tree):
    """From nested (needed, parts), the keys of a structure and its truth."""

    def written(node):
        return node if isinstance(node, str) else f"k_of_n({node[0]}, {', '.join(map(written, node[1]))})"

    def works(node, working):
        return (
            node in working
            if isinstance(node, str)
            else sum(works(part, working) for part in node[1]) >= node[0]
        )

    return {"structure": written(tree)}, lambda working: works(tree, working)


def series(parts):
    return len(parts), list(parts)


def of_trains(ids, chance):
    alone, count = chance.choice([0, 0, 1, 2]), chance.choice([2, 2, 3])
    lines = [series(ids[alone + number :: count]) for number in range(count)]
    return plant_of(series([*ids[:alone], (chance.randint(1, count - 1), lines)]))


def of_supplies(ids, chance):
    count = chance.choice([2, 2, 3])
    supplies, own = ids[:count], ids[count:]
    if chance.random() < 0.5:
        supplies[0], own = series([supplies[0], own[0]]), own[1:]
    systems = [
        (
            1,
            [
                series([part, supplies[(line + number) % count]])
                for line, part in enumerate(own[number::2][:3])
            ],
        )
        for number in range(2)
    ]
    return plant_of(series([*systems, *own[6:]]))


def of_votes(ids, chance):
    alone = chance.choice([0, 0, 1, 2])
    voters = [(chance.choice([1, 2]), ids[alone : alone + 2]), *ids[alone + 2 :]]
    return plant_of(
        (chance.choice([1, alone + 1]), [*ids[:alone], (chance.randint(2, len(voters) - 1), voters)])
    )


def of_stations(ids, chance):
    groups = [ids[number::3] for number in range(3)]
    return plant_of(series([(chance.randint(1, len(group)), group) for group in groups]))


CASES = [
    *((of_trains, objective, "sums") for objective in ("reliability", "cost", "life")),
    *((of_supplies, objective, "sums") for objective in ("reliability", "cost")),
    *((of_votes, objective, "adaptive") for objective in ("reliability", "cost", "life")),
    (of_stations, "life", "sums"),
    (of_stations, "cicmi-group", "sums"),
]


def solver_that_agrees(monkeypatch, shape, objective, seed):
    chance = random.Random(seed)
    patience = 10**4 if shape is of_stations else chance.choice([3, 4, 6])
    for module, limits in {
        methods: {"BRIEF": patience, "PATIENT": patience, "BRIEF_FOR_LIFE": patience},
        module_choices: {"SORTED_ADVANTAGE": 1},
        search: {"FEW_STATES": chance.choice([1, 300]), "MANY_STATES": chance.choice([2, 10**5])},
        supply_search: {"FEW_STATES": 1, "MANY_CHOICES": chance.choice([0, 10**5])},
        supply_bound: {"MOST_COMBINATIONS": chance.choice([2, 10**5])},
        adaptive: {"BEAM": 1, "MOST_CELLS": chance.choice([7, 8000]), "FEWEST_CELLS": 1},
        trains: {"MOST_SUMS": 8 if shape in (of_trains, of_stations) else 0},
    }.items():
        for name, value in limits.items():
            monkeypatch.setattr(module, name, value)
    kinds = LIVES if objective == "life" else chance.choice([(*LIVES, "fixed"), ("weibull",), ("rare",)])
    most = 7 if objective == "life" else 8
    instance, oracle = random_plant(seed, most, kinds, shape=shape, least=most - 1)
    if shape in (of_supplies, of_votes):
        instance, oracle = (
            instance.at(stopped=True),
            type(oracle)(oracle.keys | {"situation": oracle.now | {"stopped": True}}, oracle.works),
        )
    if not oracle.plans:
        return None
    gap = chance.choice([0, 0, 0.05])
    plan, best = pmopt.solve(instance, objective, compare=False, gap=gap).plan, oracle.best(objective)
    noise = 1e-12 * oracle.expected_cost([0.5] * oracle.n) if objective == "cicmi-group" else 1e-15
    tolerance, sign = (
        (1e-7 if objective == "life" else 1e-9) * abs(best) + noise,
        -1 if objective == "cost" else 1,
    )
    assert oracle.is_feasible(oracle.plan_of(plan.actions))
    assert sign * plan.bound >= sign * best - tolerance
    assert plan.status == "optimal" or gap
    assert plan.value == pytest.approx(
        best, abs=tolerance + (plan.status != "optimal") * 1.06 * gap * abs(best)
    )
    if objective == "reliability" and plan.status == "optimal":
        risk = oracle.value(oracle.plan_of(plan.actions), "unreliability")
        assert risk == pytest.approx(oracle.best("unreliability"), rel=1e-9, abs=0)
    return plan.solver


@pytest.mark.parametrize(("shape", "objective", "name"), CASES)
def test_equal_to_enumeration(monkeypatch, shape, objective, name):
    ran = [
        solver_that_agrees(monkeypatch, shape, objective, seed)
        for seed in range(8 if objective == "life" else 25)
    ]
    assert any(name in solver for solver in ran if solver)
