"""A quick part of the study in reports/values-vs-truth.md."""

import pytest

from reports.judging import Check, Figure, judge
from reports.study_plants import draw_case
from reports.values import doubts_of, report


# These are the first plant of each kind, and two schedules.
@pytest.mark.parametrize("seed", [*range(8), 40, 43])
def test_values_and_losses_are_within_their_tolerances(seed):
    assert [verdict.misses for verdict in judge(draw_case(seed))] == [{}, {}]


def test_a_miss_is_past_the_tolerance_the_floor_and_the_error_of_the_truth():
    assert Check(1.07, Figure(1, 0.005), 0.05).is_missed
    assert Check(0.93, Figure(1, 0.005), 0.05).is_missed
    assert not Check(1.055, Figure(1, 0.005), 0.05).is_missed
    assert not Check(9e-8, Figure(1e-8, 0), 0.05, floor=1e-7).is_missed


def test_the_page_lists_a_miss_with_its_assumption_or_as_having_none():
    [verdict, _] = judge(draw_case(0))
    missed = verdict._replace(checks=verdict.checks | {"cost": Check(1.2, Figure(1, 0), 0.01)})
    doubted = missed._replace(assumptions=["Ages run to today.", "Downtime may be wrong by more than 1%."])
    assert doubts_of(doubted) == ["Downtime may be wrong by more than 1%."]
    page = report([verdict, missed, doubted])
    assert "| cost +20.0% | **None** |" in page
    assert "| cost +20.0% | Downtime may be wrong by more than 1%. |" in page
