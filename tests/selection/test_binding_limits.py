import random

import pytest

import pmopt
from tests.fuzz.plants import Plant
from tests.oracle import Oracle
from tests.selection.test_benders import THREE_MECHANICS, jobs_plant


@pytest.mark.parametrize("seed", range(25))
def test_each_lifted_value_equals_enumeration(seed):
    plant = Plant(2000 + seed, part_counts=(1, 5), shutdown_share=0.6, never_whole_share=0)
    now = plant.oracle.now | {"budget": plant.budget(random.Random(seed))}

    def best(situation):
        entries = plant.entries_of(Oracle(plant.keys | {"situation": situation}, plant.oracle.works))
        return max((entry.merit for entry in entries), default=None)

    if (own := best(now)) is None:
        return
    limits = pmopt.solve(plant.instance.at(budget=now["budget"]), compare=False).limits
    assert {use.key for use in limits} == now.keys() & {"budget", "hours", "crew", "shutdown", "people"}
    for use in limits:
        lifted = {key: value for key, value in now.items() if key != use.key}
        if use.key == "people" and use.name != "people":
            lifted["people"] = {trade: count for trade, count in now["people"].items() if trade != use.name}
        elif use.key == "shutdown":
            lifted["shutdown"] = 1e6
        merit = best(lifted)
        assert plant.sign * use.value_if_lifted == pytest.approx(merit, abs=plant.tolerance(merit))
        assert (use.used <= use.limit, use.holds_back) == (True, merit > own + 10 * plant.tolerance(merit))


def test_at_the_waterworks_money_is_not_the_limit():
    result = pmopt.solve(THREE_MECHANICS)
    limits = {use["name"]: use for use in result.to_dict()["limits"]}
    assert [round(limits[name]["value_if_lifted"], 6) for name in ("budget", "Mechanic")] == [
        0.344358,
        0.418688,
    ]
    assert [(limits[name]["limit"], limits[name]["used"]) for name in ("budget", "Mechanic")] == [
        (60000, 44810),
        (3, 3),
    ]
    words = " ".join(repr(result).split())
    assert (
        "Money is not the limit: mechanics are. With enough of them, reliability would be 0.418688" in words
    )
    assert "These jobs last longer than the shutdown: CL-240A, CL-240B." in words


@pytest.mark.parametrize(
    ("situation", "words"),
    [
        (
            {"shutdown": 5},
            "The shutdown's length is the limit. With as long as the work takes, given would be 10",
        ),
        ({"people": 3}, "People are the tightest limit."),
        ({"crew": 1}, "The number of jobs is the limit."),
        ({}, "No one limit holds the plan back"),
    ],
)
def test_the_sentence_names_the_limit(situation, words):
    plant = jobs_plant([(2, 6, 5), (2, 6, 4), (1, 3, 1)], shutdown=10, people=9).at(**situation)
    assert pmopt.solve(plant).to_dict()["limits_explanation"].startswith(words)


def test_a_heuristic_is_not_run_again_and_no_limit_is_blamed_for_it():
    result = pmopt.solve(THREE_MECHANICS, solver="greedy-ratio", compare=False)
    assert {(use.value_if_lifted, use.holds_back) for use in result.limits} == {(None, None)}
