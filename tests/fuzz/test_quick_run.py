import numpy as np
import pytest

from pmopt.selection.exact.spatial_bnb.model import Supplies
from pmopt.selection.problem import plan
from pmopt.turnaround import jobs
from tests.fuzz.cases import CASES_PER_PLANT, FAMILIES, run_case
from tests.fuzz.searches import SEARCHES


def outcomes_of(plant):
    return [run_case(number) for number in range(plant * CASES_PER_PLANT, (plant + 1) * CASES_PER_PLANT)]


def finds_a_fault(plants):
    return any(outcome.fault for plant in plants for outcome in outcomes_of(plant))


def plants_of(family):
    return [plant for plant in range(200) if FAMILIES[plant % len(FAMILIES)] == family]


@pytest.mark.parametrize("plant", range(50))
def test_every_answer_equals_enumeration(plant):
    assert [outcome.fault for outcome in outcomes_of(plant) if outcome.fault] == []


def test_every_search_is_reached():
    """These few cases do so between them. A change to the plants may need others."""
    reached = set().union(
        *(run_case(number).searches for number in (10, 40, 42, 86, 110, 130, 140, 236, 476, 720))
    )
    assert reached == set(SEARCHES)


def test_scip_is_asked_for_plans():
    labels = (outcome.label for plant in plants_of("small") for outcome in outcomes_of(plant))
    assert any(label.endswith(", scip") for label in labels)


def test_a_float_round_trip_of_money_is_caught(monkeypatch):
    monkeypatch.setattr(plan, "round_up_to_float", float)
    assert finds_a_fault(plants_of("small"))


def test_durations_that_are_rounded_up_are_caught(monkeypatch):
    monkeypatch.setattr(jobs, "job_length", lambda hours: -(-hours // jobs.SECOND) * jobs.SECOND)
    assert finds_a_fault(plants_of("crowded"))


def test_supplies_that_are_told_apart_by_q_alone_are_caught(monkeypatch):
    def by_q_alone(self, choices):
        ends = choices[[self.q[choices, 0].argmin(), self.q[choices, 0].argmax()]]
        return np.stack((self.p[ends], self.q[ends]), axis=1)

    monkeypatch.setattr(Supplies, "extremes", by_q_alone)
    assert finds_a_fault([86, 123])
