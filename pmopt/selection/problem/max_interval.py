"""`max_interval`, a legal or maker's limit on the calendar time between two PMs."""

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.plant.decision_context import Moment

# Dates and units leave this much rounding in a time.
ROUNDING = 1e-12


def _exceeds_interval(moment: Moment, times: Floats | float) -> Flags:
    return np.asarray(times > moment.components.numbers["max_interval"] * (1 + ROUNDING))


def due_now(moment: Moment) -> Flags:
    """The components that would pass their limit before the mission ends, unless they get PM now."""
    ages = moment.components.given("age", moment.situation.time)
    return _exceeds_interval(moment, ages + (moment.situation.mission or 0.0))


def due_again(moment: Moment) -> Flags:
    """Those that would pass it even so."""
    return _exceeds_interval(moment, moment.situation.mission or 0.0)
