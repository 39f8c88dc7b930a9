"""An instance as the flat arrays that the event loop reads, and the state of one run."""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, batches, first_best, starts_of
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.plant.lifetimes import Condition
from pmopt.plant.quadrature import life_rule
from pmopt.structure.circuit import Circuit
from pmopt.structure.incremental import Wiring

POLICIES = ("cmp", "cicmi", "birnbaum", "cei", "lim", "oldest", "random", "tuned")
CMP, CICMI, BIRNBAUM, CEI, LIM, OLDEST, RANDOM, TUNED = range(len(POLICIES))
LIFE_POINTS = 48


class RunSettings(NamedTuple):
    """How the plant is run, whatever the policy."""

    horizon: float
    minimal_repair: bool
    linear_pm: bool
    hidden: bool


class Tests(NamedTuple):
    """The proof tests, by part. `unseen` is the hazard since the last test, and `built_up` that since new.

    `group` numbers the groups whose spares are tested, and is −1 elsewhere. Each has `needed` trains running.
    Its trains begin at `group_starts`, and their `members` at `train_starts`.
    """

    is_hidden: Flags
    first: Floats
    interval: Floats
    coverage: Floats
    unseen: Floats
    built_up: Floats
    group: Ints
    needed: Ints
    group_starts: Ints
    train_starts: Ints
    members: Ints


class Plant(NamedTuple):
    """The plant as arrays, with an entry for each part unless said otherwise.

    `partners` lists, from `partner_starts`, the parts that form a cut set of two with each part. `life_times`
    and `life_weights` are the quadrature rule of the policy `lim`.
    """

    lives: Condition
    effect: Floats
    pm_cost: Floats
    repair_cost: Floats
    system_cost: Floats
    repair_scale: Floats
    repair_shape: Floats
    maintainable: Flags
    critical: Flags
    partner_starts: Ints
    partners: Ints
    life_times: Floats
    life_weights: Floats
    wiring: Wiring
    circuit: Circuit
    settings: RunSettings
    tests: Tests | None


class RunState(NamedTuple):
    """The state of one run. Parts age on the operating clock, which stands still while the system is down.

    At that clock's time `since`, a part had this `age` and wear `level`. It fails at `due`, when its
    cumulative hazard reaches `target`. `repaired_at` and `last_renewed` are calendar times. `spare` and
    `pending` track the structure's gates, and `score`, `picks` and `slots` are the policies' work space.
    """

    age: Floats
    level: Floats
    since: Floats
    due: Floats
    target: Floats
    repaired_at: Floats
    last_renewed: Floats
    idle: Flags
    streams: np.ndarray[tuple[int], np.dtype[np.uint64]]
    spare: Ints
    pending: Ints
    score: Floats
    picks: Ints
    slots: Floats


def new_run(plant: Plant) -> RunState:
    size, nodes = len(plant.effect), len(plant.wiring.spare)
    return RunState(
        age=np.zeros(size),
        level=np.zeros(size),
        since=np.zeros(size),
        due=np.zeros(size),
        target=np.zeros(size),
        repaired_at=np.zeros(size),
        last_renewed=np.zeros(size),
        idle=np.zeros(size, dtype=np.bool_),
        streams=np.zeros(2 * size + 1, dtype=np.uint64),
        spare=np.zeros(nodes, dtype=np.int64),
        pending=np.zeros(nodes, dtype=np.int64),
        score=np.zeros(size),
        picks=np.zeros(size, dtype=np.int64),
        slots=np.zeros((3, plant.circuit.first + len(plant.circuit.asks))),
    )


def plant_of(instance: Instance, settings: RunSettings, policies: set[str], instant_repair: bool) -> Plant:
    context = DecisionContext(instance.at(time=0, failed=(), out_of_service=()), "the simulation")
    components, structure, actions = context.components, context.structure, context.actions
    structure.require_coherent("The simulation")
    lives = context.condition
    components.require_lifetimes("the simulation")
    context.tests.require_few_tests(components, settings.horizon)
    costs = np.nan_to_num(actions.cost)
    cheapest = first_best(-costs, context.action_starts)
    priced = sorted(policies & {"cicmi", "cei", "tuned"})
    return Plant(
        lives,
        actions.effect[cheapest],
        costs[cheapest],
        components.needed("repair_cost", f"the policy `{priced[0]}`")
        if priced
        else components.given("repair_cost", 0.0),
        components.given("system_cost", 0.0),
        *components.repair_weibulls(instant_repair),
        components.maintainable & actions.is_offered[cheapest],
        structure.critical,
        *(_partners(context) if "cicmi" in policies else (np.zeros(0, dtype=np.int64),) * 2),
        *(_life_rule(context) if "lim" in policies else (np.zeros(0),) * 2),
        structure.wiring,
        structure.circuit,
        settings,
        _tests(context) if context.tests.is_hidden.any() else None,
    )


def _tests(context: DecisionContext) -> Tests:
    tests, lives, groups = context.tests, context.condition, context.standby.groups
    age = np.where(np.isnan(lives.level) & tests.is_hidden, lives.age, 0.0)
    since = np.where(context.components.has_age | lives.wears, np.minimum(tests.since, age), tests.since)
    unseen = lives._replace(age=np.maximum(age - since, 0)).hazards_ahead(since[:, None])[:, 0]
    built_up = lives.rejuvenated(np.ones(1)).hazards_ahead(age[:, None])[:, 0]
    group, sizes = np.full(context.size, -1), [size for each in groups for size in each.lineup.sizes]
    for number, each in enumerate(groups):
        group[each.members] = number
    return Tests(
        tests.is_hidden,
        tests.next_test,
        tests.interval,
        tests.coverage,
        np.ascontiguousarray(unseen),
        np.ascontiguousarray(built_up),
        group,
        np.array([each.lineup.needed for each in groups], dtype=np.int64),
        starts_of([len(each.lineup.sizes) for each in groups]),
        starts_of(sizes),
        np.array([member for each in groups for member in each.members], dtype=np.int64),
    )


def _partners(context: DecisionContext) -> tuple[Ints, Ints]:
    structure, lists = context.structure, []
    structure.limit_passes(context.size, "The policy `cicmi`", "`cmp`")
    for batch in batches(context.size, context.size):
        stopped = np.arange(context.size)[batch, None] == np.arange(context.size)
        cuts = structure.critical_without(stopped) & ~structure.critical & ~structure.critical[batch, None]
        lists += [np.flatnonzero(row) for row in cuts]
    return starts_of([len(partners) for partners in lists]), np.concatenate(lists)


def _life_rule(context: DecisionContext) -> tuple[Floats, Floats]:
    """A short rule, evenly spaced in log time to suit any ages. A ranking needs only a few digits."""
    rule = life_rule(context)
    as_new = context.condition_after.take(context.action_starts[:-1]).rejuvenated(np.ones(context.size))
    p, q = as_new.lasting(rule.times)
    area = np.cumsum(rule.weights * context.structure.evaluate(p, q, with_birnbaum=False).reliability)
    longest = rule.times[np.searchsorted(area, area[-1] * (1 - 1e-6))]
    logs, step = np.linspace(np.log(max(area[-1], 1e-300) / 1000), np.log(longest), LIFE_POINTS, retstep=True)
    return np.exp(logs), np.exp(logs) * step
