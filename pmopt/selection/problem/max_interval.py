"""`max_interval`, a legal or maker's limit on the calendar time between two PMs."""

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.plant.decision_context import DecisionContext

# Dates and units leave this much rounding in a time.
ROUNDING = 1e-12


def _exceeds_interval(context: DecisionContext, times: Floats | float) -> Flags:
    return np.asarray(times > context.components.numbers["max_interval"] * (1 + ROUNDING))


def due_now(context: DecisionContext) -> Flags:
    """The components that would pass their limit before the mission ends, unless they get PM now."""
    ages = context.components.given("age", context.situation.time)
    return _exceeds_interval(context, ages + (context.situation.mission or 0.0))


def due_again(context: DecisionContext) -> Flags:
    """The components that would pass their limit before the mission ends even with PM now."""
    return _exceeds_interval(context, context.situation.mission or 0.0)
