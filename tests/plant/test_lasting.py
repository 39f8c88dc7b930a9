"""Groups with spares and no repair, against closed forms, Markov chains, scipy, simulation and a peer."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import pmopt
from pmopt.errors import InputError
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.standby.batches import Batch
from pmopt.plant.standby.lasting import lasting
from pmopt.plant.standby.lineup import Lineup

PAIR, TRIPLE = Lineup((1, 1), 1, 1), Lineup((1, 1, 1), 1, 1)


def weibull(scale, shape, age=0, **more):
    return {"scale": scale, "shape": shape, "age": age, **more}


def constant(rate):
    return {"life": "exponential", "rate": rate, "age": 0}


def value(lineup, members, times, dormancy=0.0, start_failure=0.0, with_failures=False):
    """One group's values. A member is a life, or a list of the lives that it may have."""
    choices = [member if isinstance(member, list) else [member] for member in members]
    parts = [{"id": f"p{number}", **life} for number, life in enumerate(itertools.chain(*choices))]
    structure = f"series({', '.join(part['id'] for part in parts)})"
    context = DecisionContext(pmopt.read(components=parts, structure=structure))
    rows = np.split(np.arange(len(parts))[None], np.cumsum([len(own) for own in choices])[:-1], axis=1)
    shares = (np.broadcast_to(share, (1, len(members))) for share in (dormancy, start_failure))
    values = lasting(context, Batch(lineup, rows, *shares), np.atleast_1d(times), with_failures)
    return type(values)(*(array[0] for array in values))


@pytest.mark.parametrize(("dormancy", "truth"), [(0, 0.962752), (0.25, 0.956096)])
def test_the_known_pair(dormancy, truth):
    values = value(PAIR, [weibull(4, 2.2, 3), weibull(4, 2.2, 1)], 1, dormancy, [0, 0.03])
    assert values.p.item() == pytest.approx(truth, abs=5e-7)


@pytest.mark.parametrize(("needed", "spares"), [(1, 0), (1, 1), (3, 1), (1, 2), (2, 2)])
def test_cold_spares_with_one_rate_have_an_erlang_life(needed, spares):
    times = np.array([0, 1e-4, 0.3, 2, 15, 1e4])
    size = needed + spares
    values = value(Lineup((1,) * size, needed, needed), [constant(0.7)] * size, times)
    law = stats.gamma(spares + 1, scale=1 / (0.7 * needed))
    assert values.q[:, 0] == pytest.approx(law.cdf(times), rel=1e-7, abs=0)
    assert values.p[:, 0] == pytest.approx(law.sf(times), rel=1e-5, abs=1e-12)


HARD_LIVES = {
    "pole": weibull(3, 0.3),
    "sharper pole": weibull(3, 0.08),
    "steep": weibull(1.2, 25),
    "fails at once": weibull(1, 12, 40),
    "fails soon": weibull(1, 5, 30),
    "shifted": weibull(1, 1, 0.2, shift=0.7),
    "shifted pole": weibull(2, 0.4, shift=0.3),
    "lognormal": {"life": "lognormal", "mu": 0.5, "sigma": 1.5, "age": 2},
    "normal": {"life": "normal", "mu": 2, "sigma": 0.1, "age": 1},
    "log-logistic": {"life": "log-logistic", "scale": 2, "shape": 0.7, "age": 0},
    "wear": {"life": "gamma_process", "shape": 6, "rate": 2, "threshold": 9, "age": 1.5},
    "measured": {"life": "gamma_process", "shape": 0.6, "rate": 1, "threshold": 9, "age": 5, "level": 8.5},
    "fixed": {"probability": 0.2},
    "never fails": constant(0),
}


def own_chances(life, times):
    instance = pmopt.read(components=[{"id": "a", **life}], structure="a")
    return np.array(DecisionContext(instance).futures.lasting(np.asarray(times, dtype=float)))[..., 0]


@pytest.mark.parametrize(
    ("name", "needed"),
    [(name, 2) for name in HARD_LIVES]
    + [(name, 1) for name in ("pole", "fails at once", "shifted", "fixed")],
)
def test_hot_spares_are_independent_parts(name, needed):
    lives, times = [HARD_LIVES[name], weibull(2, 1.7, 1), HARD_LIVES[name]], [0, 1e-3, 1.4]
    values = value(Lineup((1, 1, 1), needed, needed), lives, times, dormancy=1, with_failures=True)
    chances = [own_chances(life, times) for life in lives]
    q = sum(
        math.prod(own[down] for own, down in zip(chances, state, strict=True))
        for state in itertools.product((0, 1), repeat=3)
        if 3 - sum(state) < needed
    )
    assert values.q[:, 0] == pytest.approx(q, rel=1e-5, abs=1e-18)
    assert values.q[:, 0] == pytest.approx(q, abs=1e-7)
    assert values.failures[0] == pytest.approx([own[1, -1] for own in chances], abs=1e-7)


def law_of(life):
    """The survival function and the density from the present age, by scipy."""
    law = stats.weibull_min(life["shape"], life.get("shift", 0), life["scale"])
    age, so_far = life["age"], law.sf(life["age"])
    return (lambda t: law.sf(age + t) / so_far), (lambda t: law.pdf(age + t) / so_far)


@pytest.mark.parametrize(
    ("is_rotated", "dormancy", "shift"), [(False, 0, 0), (False, 0.3, 0.9), (True, 0, 0), (True, 0, 0.9)]
)
def test_one_spare_follows_the_formula_of_the_manual(is_rotated, dormancy, shift):
    lives = [weibull(4, 2.2, 3), weibull(3, 0.7, 0.5, shift=shift), weibull(2, 1.3, 0.1, shift=shift)]
    end, starts = 1.5, np.array([0.02, 0.1, 0.05])
    shares = [2 / 3] * 3 if is_rotated else [1, 1, dormancy]
    starting = 1 - (starts.sum() - starts) / 2 if is_rotated else [0.95, 0.95, 1]
    survivals, densities = zip(*map(law_of, lives), strict=True)

    def after_a_failure_at(u):
        lasts = [survival(w * u + end - u) for survival, w in zip(survivals, shares, strict=True)]
        return sum(
            starting[i] * w * densities[i](w * u) * math.prod(lasts[:i] + lasts[i + 1 :])
            for i, w in enumerate(shares)
            if w
        )

    truth = math.prod(survival(w * end) for survival, w in zip(survivals, shares, strict=True))
    truth += integrate.quad(after_a_failure_at, 0, end, points=[0.4, 0.6, 1, 1.2], epsabs=1e-9)[0]
    values = value(Lineup((1, 1, 1), 2, 2, is_rotated), lives, end, dormancy, starts)
    assert values.p.item() == pytest.approx(truth, abs=1e-8)


def test_a_tiny_chance_of_failure_keeps_its_digits():
    # New Weibull lives in turn fail by a short time t with the chance Π Γ(1 + β) · t^Σβ / Γ(1 + Σβ).
    for lineup, shapes, time in [
        (PAIR, [2.2, 3], 1e-3),
        (TRIPLE, [1.5, 2, 1.4], 1e-3),
        (PAIR, [0.5, 0.7], 1e-12),
    ]:
        truth = math.prod(math.gamma(1 + each) for each in shapes) / math.gamma(1 + sum(shapes))
        q = value(lineup, [weibull(1, shape) for shape in shapes], time).q.item()
        assert q == pytest.approx(truth * time ** sum(shapes), rel=3e-5 if lineup is TRIPLE else 2e-6, abs=0)


@pytest.mark.parametrize("lineup", [PAIR, TRIPLE])
def test_a_heavy_tail_is_followed_to_great_times(lineup):
    # A sum of such lives is long because one of them is.
    size, times = len(lineup.sizes), np.array([1e12, 1e60, 1e200])
    values = value(lineup, [{"life": "log-logistic", "scale": 1, "shape": 1.02, "age": 0}] * size, times)
    assert values.p[:, 0] == pytest.approx(size * times**-1.02, rel=1e-5, abs=0)


def test_two_on_duty_for_one_needed_follow_a_markov_chain():
    a, b, c, d, dormancy, start = 0.5, 0.8, 0.3, 1.1, 0.2, 0.1
    # The states name the sound trains. Only when both on duty are down is c called, and then d.
    moves = {}
    for state in ("".join(each) for size in range(1, 5) for each in itertools.combinations("abcd", size)):
        for name, rate in zip("abcd", (a, b, c, d), strict=True):
            if name in state:
                after = state.replace(name, "")
                moves[state, after] = rate * (1 if name in "ab" or name == state[0] else dormancy)
                while after and after[0] in "cd" and name == state[0]:
                    moves[state, after[1:]] = moves[state, after] * start
                    moves[state, after] *= 1 - start
                    after = after[1:]
    states = sorted({state for move in moves for state in move})
    generator = np.array([[moves.get((one, other), 0) for other in states] for one in states])
    truth = linalg.expm(2.5 * (generator - np.diag(generator.sum(axis=1))))[states.index("abcd"), 0]
    values = value(Lineup((1,) * 4, 1, 2), list(map(constant, (a, b, c, d))), 2.5, dormancy, start)
    assert values.q.item() == pytest.approx(truth, abs=1e-9)


def simulate(lineup, lives, end, dormancy, start_failure, watched=None, runs=60_000):
    """The chance that the group fails or, if a part is watched, that it does while its mates cannot."""
    random, every = np.random.default_rng(5), np.arange(runs)
    train_of, trains = np.repeat(np.arange(len(lineup.sizes)), lineup.sizes), len(lineup.sizes)
    scale, shape, age = (np.array([life[key] for life in lives]) for key in ("scale", "shape", "age"))
    room = scale * ((age / scale) ** shape + random.exponential(size=(runs, len(lives)))) ** (1 / shape) - age
    can_fail = np.ones(len(lives), dtype=bool)
    if watched is not None:
        can_fail = (train_of != train_of[watched]) | (np.arange(len(lives)) == watched)
    room[:, ~can_fail] = np.inf
    is_failed, left = np.zeros(room.shape, dtype=bool), np.full(runs, float(end))

    def sound():
        return np.array([~is_failed[:, train_of == train].any(axis=1) for train in range(trains)]).T

    def shares(is_sound):
        if lineup.is_rotated:
            return is_sound * np.minimum(lineup.on_duty / np.maximum(is_sound.sum(axis=1), 1), 1)[:, None]
        return 1.0 * (
            is_sound & ((is_sound.cumsum(axis=1) <= lineup.needed) | (np.arange(trains) < lineup.on_duty))
        )

    for _ in range(trains):
        before = shares(sound())
        running = before[:, train_of]
        rates = (running + (1 - running) * dormancy) * sound()[:, train_of]
        waits = np.divide(room, rates, out=np.full(room.shape, np.inf), where=rates > 0)
        first, wait = waits.argmin(axis=1), waits.min(axis=1)
        fails = wait < left
        room -= rates * np.minimum(wait, left)[:, None]
        left = np.where(fails, left - wait, 0)
        is_failed[every[fails], first[fails]] = True
        calls = fails & (random.random(runs) * rates[every, first] < running[every, first])
        while calls.any():
            now = sound()
            if lineup.is_rotated:
                candidates = now & (now.sum(axis=1) >= lineup.on_duty)[:, None]
            else:
                candidates, before = shares(now) > before, shares(now)
            called = (candidates * random.random(now.shape)).argmax(axis=1)
            is_tried = (calls & candidates.any(axis=1))[:, None] & (train_of == called[:, None]) & can_fail
            refuses = is_tried & (random.random(room.shape) < start_failure)
            is_failed |= refuses
            calls = refuses.any(axis=1)
    chance = (sound().sum(axis=1) < lineup.needed if watched is None else is_failed[:, watched]).mean()
    return pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / runs))


@pytest.mark.parametrize(
    "lineup",
    [Lineup((2, 1, 2), 1, 1, True), Lineup((1, 1, 2, 1), 2, 2), Lineup((2, 2, 1), 1, 1)],
    ids=["rotated", "two of four", "in order"],
)
def test_two_spares_agree_with_a_simulation(lineup):
    lives = [weibull(2, 2.2, 1), weibull(5, 0.8), weibull(2, 4, 1), weibull(3, 1.5, 2), weibull(2.5, 3)]
    setting = lineup, lives, 2.0, np.array([0.5, 0, 0.3, 0.1, 0]), np.array([0.1, 0.2, 0.15, 0.3, 0.25])
    values = value(*setting, with_failures=True)
    assert values.q.item() == simulate(*setting)
    for member in (0, 3, 4):
        assert values.failures[0, member] == simulate(*setting, watched=member, runs=25_000)


@pytest.mark.parametrize("is_rotated", [False, True])
def test_each_combination_has_the_values_that_it_has_alone(is_rotated):
    members = [[weibull(3, 2, 2), weibull(3, 2)], [weibull(4, 3, age) for age in (3, 1, 0)], [constant(0.2)]]
    members.append([weibull(2, 1.5, age, shift=0.5) for age in (1, 0)])
    setting = [0.4, 1.3], [0.1, 0.2, 0.3, 0.4], [0.04, 0.03, 0.02, 0.01], True
    together = value(Lineup((1, 2, 1), 2, 2, is_rotated), members, *setting)
    for number, lives in enumerate(itertools.product(*members)):
        alone = value(Lineup((1, 2, 1), 2, 2, is_rotated), lives, *setting)
        assert together.q[:, number] == pytest.approx(alone.q[:, 0], abs=1e-8)
        assert together.failures[number] == pytest.approx(alone.failures[0], abs=1e-8)


def test_what_cannot_be_worked_out_is_refused():
    nearly_sure = {"life": "normal", "mu": 1, "sigma": 1e-7, "age": 0}
    with pytest.raises(
        InputError, match=r"group of p0.*p1, because the times of its failures are too nearly"
    ):
        value(PAIR, [nearly_sure, constant(1)], 1.7)
    with pytest.raises(InputError, match="more than 3 of its trains down"):
        value(Lineup((1,) * 5, 1, 4), [constant(1)] * 5, 1)
