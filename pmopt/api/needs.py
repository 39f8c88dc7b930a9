"""Which of an instance's keys a request needs. A fault in any other key does not stop it."""

from collections.abc import Collection

from pmopt.plant.deferred_errors import AHEAD, DATES, LIVES
from pmopt.plant.instance import Instance

SIMULATION, LATER_STOPS = "simulation", "later stops"
_WITHOUT_LIVES = frozenset(("count", "given", "structural", "cmp-count"))
_FAILURE_COSTS = ("pm_cost", "repair_cost", "system_cost")
# By the start of a measure's or an objective's name.
_NEEDS = {
    "cicmi": _FAILURE_COSTS,
    "cei": ("repair_cost", "unit_cost", "improve"),
    "gi": ("improve",),
    "gi-per-cost": ("pm_cost",),
    "lim": (AHEAD,),
    "lim-cost": ("pm_cost", "benefit_rate"),
    "cmp": ("window",),
    "reliability": (AHEAD, "mission"),
    "life": (AHEAD,),
    "cost": (AHEAD, "mission", "pm_cost", "repair_cost", "outage_cost"),
    "availability": (AHEAD, "mission", "repair", "repair_time"),
    "total-cost": (AHEAD, "mission", "repair", *_FAILURE_COSTS, "downtime_cost"),
    SIMULATION: (AHEAD, "repair", *_FAILURE_COSTS, "outage_cost", "crew_cost", "horizon", "min_age"),
}
# What each limit of a plan is held against.
_LIMITED = {
    "budget": ("pm_cost",),
    "hours": ("pm_hours",),
    "window": ("pm_duration",),
    "shutdown": ("pm_hours", "pm_duration", "pm_people", "trade", "people"),
    "mission": (AHEAD,),
}


def needs_of(
    instance: Instance, names: Collection[str], is_plan: bool, also: Collection[str] = ()
) -> set[str]:
    """`names` are the measures or objectives asked for. `also` has other keys, such as swept limits."""
    situation, needs = instance.situation, set(also)
    for name in names:
        needs.update(key for start, keys in _NEEDS.items() if name.startswith(start) for key in keys)
    if not _WITHOUT_LIVES.issuperset(names):
        needs |= {LIVES, "time"} | (set() if situation.time and SIMULATION not in names else {DATES})
    if ("improve" in needs and situation.improve == "repair") or (
        "downtime_cost" in needs and instance.downtime_cost
    ):
        needs.add("repair_time")
    if is_plan:
        needs |= {"max_interval"} | ({"repair"} if situation.failed else set())
        for limit, keys in _LIMITED.items():
            needs.update((limit, *keys) if limit in needs or getattr(situation, limit) is not None else ())
        needs |= {"repair_cost"} if situation.out_of_service and "budget" in needs else set()
    return needs
