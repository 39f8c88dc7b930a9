import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from pmopt.turnaround.jobs import Job, Site
from pmopt.turnaround.modes import Mode, cheapest_modes
from pmopt.turnaround.shutdown import Shutdown


@pytest.mark.parametrize("unit", [1, 10**14, 10**40])
@pytest.mark.parametrize("seed", range(8))
def test_the_cheapest_modes_are_exact_to_the_last_digit(seed, unit):
    """With one person, jobs fit just when their hours add up to no more than the shutdown."""
    chance = random.Random(seed)
    hours = [chance.randint(1, 6) for _ in range(12)]
    costs, labours = ([unit * chance.randint(1, 2) + chance.randint(0, 99) for _ in hours] for _ in range(2))
    modes = list(map(Mode, range(12), costs, labours))
    pieces, most_labour = [modes[first : first + 3] for first in range(0, 12, 3)], sum(labours[::3]) - 1
    jobs = [Job(str(number), "", 1, Fraction(length)) for number, length in enumerate(hours)]
    shutdown = Shutdown(jobs, np.ones(12, dtype=bool), Site(Fraction(12), 1, False))
    feasible = {
        tuple(mode.job for mode in mix): sum(mode.cost for mode in mix)
        for mix in itertools.product(*pieces)
        if sum(hours[mode.job] for mode in mix) <= 12 and sum(mode.labour for mode in mix) <= most_labour
    }
    chosen, is_proven = cheapest_modes(shutdown, pieces, most_labour)
    assert is_proven
    if feasible:
        assert feasible[tuple(chosen)] == min(feasible.values())
    else:
        assert chosen is None
