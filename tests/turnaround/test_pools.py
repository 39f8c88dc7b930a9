import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from pmopt.plant.durations import as_fraction
from pmopt.runtime.clock import Clock
from pmopt.turnaround import shutdown
from pmopt.turnaround.check import faults_in
from pmopt.turnaround.dual_feasible import violated_inequality
from pmopt.turnaround.jobs import Job, Site
from pmopt.turnaround.pools import ENDLESS, HASTY, Pool, search_with_cpsat
from pmopt.turnaround.serial_generation import Shape
from tests.oracle import can_be_worked


def tight_load(chance):
    """Up to seven jobs, in a shutdown that their work alone would just fill."""
    people = chance.randint(2, 5)
    shapes = sorted(
        Shape(chance.randint(1, people), chance.randint(1, 9)) for _ in range(chance.randint(3, 7))
    )
    horizon = max(9, -(-sum(a * b for a, b in shapes) // people)) + chance.randint(0, 3)
    return tuple(shapes), people, horizon


@pytest.mark.parametrize("seed", range(10))
def test_a_timetable_is_found_just_where_enumeration_finds_one(seed):
    chance, outcomes = random.Random(seed), set()
    for _ in range(25):
        shapes, people, horizon = tight_load(chance)
        outcomes.add(is_workable := can_be_worked(shapes, people, horizon))
        jobs = [Job("", "", count, Fraction(ticks)) for count, ticks in shapes]
        for starts, is_certain in (
            Pool("", people, horizon).search(shapes, ENDLESS),
            search_with_cpsat(Pool("", people, horizon), shapes, 10, Clock()),
        ):
            assert (starts is not None, is_certain) == (is_workable, True)
            assert starts is None or not faults_in(jobs, starts, Site(horizon, people, False))
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(5))
def test_a_broken_sum_rules_out_no_workable_set(seed):
    chance, broken = random.Random(seed), 0
    for _ in range(30):
        shapes, people, horizon = tight_load(chance)
        if weighting := violated_inequality(shapes, people, horizon):
            broken += 1
            others = [*shapes, *(Shape(chance.randint(1, people), chance.randint(1, 9)) for _ in range(2))]
            for jobs in itertools.chain(*(itertools.combinations(others, size) for size in range(1, 6))):
                if weighting.weights(*np.array(jobs).T).sum() > weighting.capacity:
                    assert not can_be_worked(tuple(sorted(jobs)), people, horizon)
    assert broken


def test_a_search_that_gives_up_proves_nothing():
    shapes = tuple(sorted(Shape(1, ticks) for ticks in [*range(26, 38), 39, 41, 42]))
    pool = Pool("", 5, 100)
    assert pool.search(shapes, HASTY) == (None, False)
    assert pool.search(shapes, ENDLESS).starts is not None


def test_the_smallest_conflict():
    shapes = (Shape(1, 2), Shape(1, 3), Shape(2, 6), Shape(2, 7))
    assert Pool("", 3, 12).smallest_conflict(shapes) == [2, 3]


A, B = Job("a", "fitter", 2, Fraction(6)), Job("b", "fitter", 2, Fraction(4))


@pytest.mark.parametrize(
    ("starts", "site", "words"),
    [
        ((0, 6), Site(10, {"fitter": 3}, True), ""),
        ((0, 0), Site(10, {"welder": 1}, False), ""),
        ((0, 5), Site(10, {"fitter": 3}, False), "4 fitter at once"),
        ((0, 5), Site(10, 3, False), "4 people at once"),
        ((0, 5), Site(10, None, True), "2 jobs at once"),
        ((0, 7), Site(10, None, False), "b runs from hour 7 to 11"),
        ((-1, 6), Site(10, None, False), "a runs from hour -1"),
        ((0, 6), Site(10, 1, False), "a needs more people"),
    ],
)
def test_the_check_names_each_fault(starts, site, words):
    faults = faults_in([A, B], starts, site)
    assert words in faults[0] if words else not faults


def test_a_wrong_timetable_is_never_handed_on(monkeypatch):
    monkeypatch.setattr(Pool, "without_waiting", lambda _, shapes, starts: [0] * len(shapes))
    site = shutdown.Shutdown([A, B], np.ones(2, dtype=bool), Site(Fraction(10), 3, False))
    with pytest.raises(RuntimeError, match="4 people at once"):
        site.timetable(np.arange(2))


def test_durations_lose_the_noise_of_a_change_of_unit():
    noisy = (12 / 8760 * 8760 + 2e-15, 20 / 60, 7 * 1.1, 7.123456789)
    assert list(map(as_fraction, noisy)) == [12, Fraction(1, 3), Fraction("7.7"), Fraction("7.123456789")]
