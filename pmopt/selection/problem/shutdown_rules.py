"""A shutdown's rules as constraints on a plan: the jobs that it bars, its cuts, and their messages."""

import math
from collections.abc import Iterator

import numpy as np

from pmopt.arrays import Flags, Ints
from pmopt.errors import listed
from pmopt.plant.decision_context import DecisionContext
from pmopt.selection.problem.amounts import integer_array
from pmopt.selection.problem.limits import Resource
from pmopt.turnaround.dual_feasible import DualFeasibleFunction, Weighting
from pmopt.turnaround.jobs import EVERYONE, jobs_of, site_of
from pmopt.turnaround.shutdown import IN_TURN, Load, Overload, Shutdown

# With more jobs than this, a message lists them all, since finding a minimal conflict takes too long.
MOST_JOBS_EXPLAINED = 12


class ShutdownRules:
    """`bars` marks the actions that need more people, or more time, than there is.

    With `people` but no `shutdown`, only the first bar applies and no timetable is needed.
    """

    def __init__(self, context: DecisionContext, offered: Flags) -> None:
        self._context, self.site = context, (site := site_of(context))
        self.jobs = jobs = jobs_of(context, offered & (site.shutdown is not None))
        sizes = [(site.team_of(job) or (EVERYONE, math.inf))[1] for job in jobs]
        self.bars = {
            "people": np.array([job.people > size for job, size in zip(jobs, sizes, strict=True)]),
            "shutdown": np.array([site.shutdown is not None and job.hours > site.shutdown for job in jobs]),
        }
        possible = offered & ~self.bars["people"] & ~self.bars["shutdown"]
        self.shutdown = None if site.shutdown is None else Shutdown(jobs, possible, site)

    def why_barred(self, bar: str, action: int) -> str:
        job = self.jobs[action]
        if bar == "shutdown":
            return f"the work on {job.id} lasts {float(job.hours):g} hours, longer than {self._the_shutdown}"
        name, size = self.site.team_of(job) or (EVERYONE, 0)
        return f"the work on {job.id} needs {team(name, job.people)}, and `people` gives {size}"

    def why_overloaded(self, overload: Overload) -> str:
        (_, pool, jobs, shapes), is_certain = overload
        if is_certain and len(jobs) <= MOST_JOBS_EXPLAINED:
            jobs = [jobs[place] for place in pool.smallest_conflict(shapes)]
        ids = listed([self.jobs[job].id for job in sorted(jobs)])
        how = "one at a time" if pool.name == IN_TURN else f"with {team(pool.name, pool.people)}"
        verdict = "no timetable fits" if is_certain else "no timetable was found that fits"
        return f"{verdict} {ids} into {self._the_shutdown} {how}"

    @property
    def _the_shutdown(self) -> str:
        return f"the `shutdown` of {float(self.site.shutdown or 0):g} hours"

    def work_limits(self) -> Iterator[Resource]:
        """No pool can do more work than its people times the shutdown."""
        assert self.shutdown is not None
        for number, pool in enumerate(self.shutdown.pools):
            yield self._work_up_to(number, pool.people * pool.horizon)

    def with_less_work(self, load: Load, share: float) -> Resource:
        work = sum(shape.work for shape in load.shapes)
        return self._work_up_to(load.number, work - math.ceil(share * work))

    def _work_up_to(self, pool: int, most: int) -> Resource:
        unscaled = DualFeasibleFunction(1, most)
        return self.weighted(pool, Weighting(unscaled, unscaled, most))._replace(name=f"work_{pool}")

    def only(self, load: Load) -> Resource:
        """A constraint that rules out every job of this pool that is not in the load."""
        assert self.shutdown is not None
        others = (self.shutdown.pool_of == load.number).astype(np.int64)
        others[load.jobs] = 0
        return self.resource(f"only_{load.number}", others, 0)

    def weighted(self, pool: int, weighting: Weighting) -> Resource:
        """The capacity cut that these dual feasible functions give for a pool."""
        assert self.shutdown is not None
        people, ticks = (sizes.astype(object) for sizes in (self.shutdown.people, self.shutdown.ticks))
        weights = weighting.weights(people, ticks) * (self.shutdown.pool_of == pool)
        return self.resource(f"sum_{pool}", integer_array(weights.tolist()), weighting.capacity)

    def cover(self, load: Load) -> Resource:
        """An extended cover cut, from a minimal set of the load's jobs that has no timetable.

        It rules out that set, and every set in which larger jobs take the place of some of them.
        """
        assert self.shutdown is not None
        shutdown, owners = self.shutdown, self._context.actions.component
        jobs = np.array(load.jobs)[load.pool.smallest_conflict(load.shapes)]
        least_people = np.full(self._context.size, shutdown.people[jobs].max())
        least_ticks = np.full(self._context.size, shutdown.ticks[jobs].max())
        least_people[owners[jobs]], least_ticks[owners[jobs]] = shutdown.people[jobs], shutdown.ticks[jobs]
        counts = (shutdown.people >= least_people[owners]) & (shutdown.ticks >= least_ticks[owners])
        counts &= shutdown.pool_of == load.number
        return self.resource(f"clash_{load.number}", counts.astype(np.int64), len(jobs) - 1)

    def resource(self, name: str, by_action: Ints, capacity: int) -> Resource:
        rows = np.concatenate((np.zeros(self._context.size, by_action.dtype), by_action))
        setups = np.zeros(len(self._context.instance.setups), dtype=np.int64)
        return Resource(name, rows, setups, min(capacity, int(by_action.sum())))


def team(name: str, size: int) -> str:
    """A team in words, such as "3 mechanics" or "1 person"."""
    if name == EVERYONE:
        return "1 person" if size == 1 else f"{size:,} people"
    people = plural(name)
    return f"{size:,} {people.replace(' people', ' person').removesuffix('s') if size == 1 else people}"


def plural(trade: str) -> str:
    """The people of a trade. A trade such as "Electrical" or "E&I" names no person, so it gets "people"."""
    trade = trade.lower() if trade.istitle() and len(trade) > 3 else trade
    if trade.casefold().endswith(("ic", "ian", "er", "or", "ist", "wright")):
        return f"{trade}s"
    return trade if trade.endswith("s") or trade == EVERYONE else f"{trade} people"
