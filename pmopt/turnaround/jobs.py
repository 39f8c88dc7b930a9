"""What each action needs of a shutdown, and what the shutdown has to give."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.durations import SECOND, as_fraction, job_length, shutdown_length

EVERYONE = "people"


class Job(NamedTuple):
    """A job runs without a break for its `hours`, and holds its people throughout. `trade` may be empty."""

    id: str
    trade: str
    people: int
    hours: Fraction


class Site(NamedTuple):
    """`people` is a number for each trade, or one number for all jobs. A trade left out is unlimited."""

    shutdown: Fraction | None
    people: Mapping[str, int] | int | None
    one_at_a_time: bool

    def team_of(self, job: Job) -> tuple[str, int] | None:
        """The name and size of the team that works this job, unless it is unlimited."""
        if isinstance(self.people, int):
            return EVERYONE, self.people
        return (job.trade, self.people[job.trade]) if self.people and job.trade in self.people else None


class Booking(NamedTuple):
    """One job in a timetable.

    Attributes:
        id: The component that is worked on.
        trade: The trade that does the job, or None if it has none.
        people: How many people the job holds from start to end.
        start: When it starts, in hours from the start of the shutdown.
        end: When it ends, in the same hours.
    """

    id: str
    trade: str | None
    people: int
    start: float
    end: float


def site_of(context: DecisionContext) -> Site:
    situation = context.situation
    shutdown = None if situation.shutdown is None else shutdown_length(as_fraction(float(situation.shutdown)))
    return Site(shutdown, situation.people, situation.one_at_a_time)


def jobs_of(context: DecisionContext, needs_duration: Flags) -> list[Job]:
    """A job for each action. The marked ones must have a duration, or labour hours that give one."""
    actions, components = context.actions, context.components
    has_hours = actions.has_hours | (components.numbers["pm_hours"][actions.component] == 0)
    untimed = np.zeros(context.size, dtype=np.bool_)
    untimed[actions.component[needs_duration & ~actions.has_duration & ~has_hours]] = True
    hint = ", or `pm_hours` to work it out from"
    components.refuse_missing(untimed & ~context.out_of_service, "pm_duration", "a `shutdown`", hint)
    components.refuse_missing(untimed, "repair_time", "a `shutdown`", hint)
    work_hours = float(context.instance.units.work_hours)
    in_hours = np.where(actions.has_duration, actions.duration * work_hours, np.nan)
    columns = (actions.component, actions.trade, actions.people, actions.hours, in_hours)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [
        Job(components.ids[component], trade, *_people_and_hours(people, as_fraction(labour), duration))
        for component, trade, people, labour, duration in rows
    ]


def _people_and_hours(people: float, labour: Fraction, duration: float) -> tuple[int, Fraction]:
    if math.isnan(duration):
        count = 1 if math.isnan(people) else int(people)
        return count, job_length(labour / max(count, 1))
    hours = job_length(as_fraction(duration))
    if math.isnan(people):
        # Without the half second, an hour's labour in 0.333333333 hours would take four people.
        return max(1, math.ceil(labour / (hours + SECOND / 2))) if hours else 1, hours
    return int(people), hours
