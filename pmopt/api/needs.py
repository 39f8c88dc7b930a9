"""Which of an instance's keys a request needs. A fault in any other key does not stop it."""

from collections.abc import Collection

from pmopt.measures.over_mission import MEANS
from pmopt.plant.deferred_errors import AHEAD, DATES, EVERY_TEST, LIVES, TESTS
from pmopt.plant.instance import Instance
from pmopt.plant.keys import COMPONENT_KEYS
from pmopt.plant.proof_tests.regime import PFD, WITH_REPAIRS
from pmopt.plant.standby.groups import HOT

SIMULATION, LATER_STOPS = "simulation", "later stops"
_WITHOUT_LIVES = frozenset(("count", "given", "structural", "cmp-count"))
_LIMITS = ("budget", "hours", "window", "shutdown", "mission")
# Each key of a component says who needs it. These are the requests that need each of the other keys,
# by the start of their names.
_NEEDED_BY = {
    AHEAD: ("lim", "reliability", "life", "cost", *WITH_REPAIRS, SIMULATION),
    "mission": ("reliability", "cost", *WITH_REPAIRS),
    "repair": (*WITH_REPAIRS, SIMULATION),
    TESTS: (*WITH_REPAIRS, SIMULATION),
    EVERY_TEST: (PFD,),
    "improve": ("cei", "gi"),
    "window": ("cmp",),
    "benefit_rate": ("lim-cost",),
    "outage_cost": ("cost", SIMULATION),
    "crew_cost": (SIMULATION,),
    "horizon": (SIMULATION,),
} | {key.name: key.needed_by for key in COMPONENT_KEYS}
_LIMITED_BY = {AHEAD: ("mission",), "people": ("shutdown",)} | {
    key.name: key.limited_by for key in COMPONENT_KEYS
}


def needs_of(
    instance: Instance, names: Collection[str], is_plan: bool, also: Collection[str] = ()
) -> set[str]:
    """`names` are the measures or objectives asked for. `also` has other keys, such as swept limits."""
    situation, needs = instance.situation, set(also)
    names = [PFD if name in MEANS else name for name in names]
    needs.update(key for key, users in _NEEDED_BY.items() for name in names if name.startswith(users))
    if not _WITHOUT_LIVES.issuperset(names):
        needs |= {LIVES, "time"}
        if not situation.time or SIMULATION in names:
            needs.add(DATES)
    prices_downtime = "downtime_cost" in needs and (
        instance.downtime_cost or instance.own_downtime_costs.any()
    )
    if prices_downtime or ("improve" in needs and situation.improve == "repair"):
        needs.add("repair_time")
    has_keys_of_spares = any(map(instance.components.has, ("dormancy", "start_failure")))
    if LIVES in needs and (situation.standby not in (None, HOT) or has_keys_of_spares):
        needs.add("duty")
    if is_plan:
        limits = {limit for limit in _LIMITS if limit in needs or getattr(situation, limit) is not None}
        needs.update(limits, ["max_interval"])
        needs.update(key for key, own in _LIMITED_BY.items() if limits.intersection(own))
        if situation.failed:
            needs.add("repair")
        if situation.out_of_service and "budget" in limits:
            needs.add("repair_cost")
    return needs
