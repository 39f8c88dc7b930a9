"""A group with spares and any Weibull lives and repairs, sampled so that rare downtime is still sharp.

Every failure and all downtime lie in an excursion, which begins with a failure in a wholly sound group and
ends when the group is so again. A plain run of the process gives the ages at evenly spread times. From each
such time an excursion is played on the side, weighted by the rate at which one begins there. Until the
group is down, its failures, failures to start and long repairs are made likely, and the weight undoes that.
A group that is often down needs none of this, so its plain runs are counted.
"""

# Compiled code has a seeded generator of its own behind these calls.
# ruff: noqa: NPY002

import numpy as np
from numba import njit

from tests.truth.description import Course

# The rows of `parts`, which describes the group, and those of a `state`.
SCALE, SHAPE, REPAIR_SCALE, REPAIR_SHAPE, DORMANCY, START_FAILURE, TRAIN = range(7)
AGE, MENDED_AT, SHARE, SPEED, RATE = range(5)
# The entries of `rules`.
TRAINS, NEEDED, ON_DUTY, IS_ROTATED, IS_MINIMAL = range(5)
SOUND = -1.0
BATCH, MOST_RUNS = 500, 1_000_000
# If this share of plain runs sees downtime, they are sharper for their cost than forced excursions.
OFTEN = 0.1

# Counting references to the arrays would cost more than the work, so nothing compiled may allocate one.
compiled = njit(cache=True, error_model="numpy", _nrt=False)


def sample_group(group, effects, is_minimal, grid, precision, seed):
    """`effects` is by [part, stop]. It samples until the relative errors are `precision`, or negligible."""
    columns = [
        (p.scale, p.shape, p.repair_scale, p.repair_shape, p.dormancy, p.start_failure, number)
        for number, train in enumerate(group.trains)
        for p in train
    ]
    parts, ages = np.array(columns, dtype=float).T.copy(), np.array([float(p.age) for p in group.parts])
    rules = (len(group.trains), group.needed, group.on_duty, int(group.is_rotated), int(is_minimal))
    stops, kept = np.array([*grid.stops, grid.horizon], dtype=float), 1 - np.array(effects, dtype=float)
    totals, ramps, runs = np.zeros((2, len(ages))), np.zeros((2, grid.cells + 1)), np.zeros((0, 2))

    def play(count, excursions, totals, ramps):
        batch, scratch = np.zeros((count, 2)), np.zeros((3, 5, len(ages)))
        _play_runs(parts, rules, ages, stops, kept, excursions, scratch, totals, ramps, batch)
        return batch

    _seed(seed)
    downtimes, failures = play(BATCH, 0, totals.copy(), ramps.copy()).T
    excursions = 0 if np.mean(downtimes > 0) >= OFTEN else int(6 + 2 * failures.mean())
    while True:
        runs = np.concatenate((runs, play(max(BATCH, len(runs) // 3), excursions, totals, ramps)))
        errors = runs.std(axis=0) / np.sqrt(len(runs))
        wanted = precision * np.maximum(runs.mean(axis=0), [1e-6 * grid.horizon, 0]) * [1, 0.5]
        if (errors <= wanted).all() or len(runs) >= MOST_RUNS:
            break
    down = np.maximum(np.cumsum(ramps[0]) + ramps[1], 0)[:-1, None] / len(runs)
    return Course(np.broadcast_to(down, grid.times.shape), *(totals / len(runs)), *errors)


@compiled
def _seed(seed):
    np.random.seed(seed)


@compiled
def _down_trains(parts, state):
    """A bit for each train that is down."""
    down = 0
    for part in range(parts.shape[1]):
        if state[MENDED_AT, part] != SOUND:
            down |= 1 << int(parts[TRAIN, part])
    return down


@compiled
def _sound_among(first, down):
    count = 0
    for train in range(first):
        count += 1 - (down >> train & 1)
    return count


@compiled
def _share(rules, down, train):
    if rules[IS_ROTATED]:
        return min(rules[ON_DUTY] / _sound_among(rules[TRAINS], down & ~(1 << train)), 1.0)
    return 1.0 if train < rules[ON_DUTY] or _sound_among(train, down) < rules[NEEDED] else 0.0


@compiled
def _set_speeds(parts, rules, state):
    """Returns how many parts are in repair, and when the first of those repairs ends."""
    down, count, first = _down_trains(parts, state), 0, np.inf
    for part in range(parts.shape[1]):
        share = state[SHARE, part] = _share(rules, down, int(parts[TRAIN, part]))
        state[SPEED, part] = share + (1 - share) * parts[DORMANCY, part]
        if state[MENDED_AT, part] != SOUND:
            state[SPEED, part], count, first = 0.0, count + 1, min(first, state[MENDED_AT, part])
    return count, first


@compiled
def _hazard_within(parts, state, length):
    total = 0.0
    for part in range(parts.shape[1]):
        if state[SPEED, part] > 0:
            age, scale, shape = state[AGE, part], parts[SCALE, part], parts[SHAPE, part]
            total += ((age + state[SPEED, part] * length) / scale) ** shape - (age / scale) ** shape
    return total


@compiled
def _first_failure(parts, state):
    soonest, which = np.inf, -1
    for part in range(parts.shape[1]):
        if state[SPEED, part] > 0:
            age, scale, shape = state[AGE, part], parts[SCALE, part], parts[SHAPE, part]
            last_age = scale * ((age / scale) ** shape + np.random.exponential(1.0)) ** (1 / shape)
            if (last_age - age) / state[SPEED, part] < soonest:
                soonest, which = (last_age - age) / state[SPEED, part], part
    return soonest, which


@compiled
def _pick_failure(parts, state):
    """The group's present rate of failure, and a part that is drawn in proportion to its own."""
    total, which = 0.0, -1
    for part in range(parts.shape[1]):
        if state[SPEED, part] > 0:
            scale, shape = parts[SCALE, part], parts[SHAPE, part]
            total += state[SPEED, part] * shape / scale * (state[AGE, part] / scale) ** (shape - 1)
        state[RATE, part] = total
    draw = np.random.random() * total
    for part in range(parts.shape[1] - 1, -1, -1):
        if draw < state[RATE, part]:
            which = part
    return total, which


@compiled
def _age(state, length):
    for part in range(state.shape[1]):
        state[AGE, part] += state[SPEED, part] * length


@compiled
def _mend_and_maintain(state, now, stops, kept, stop):
    """Returns the number of the next stop."""
    for part in range(state.shape[1]):
        if state[MENDED_AT, part] <= now:
            state[MENDED_AT, part] = SOUND
        if now == stops[stop] and stop < len(stops) - 1:
            state[AGE, part] *= kept[part, stop]
    return stop + 1 if now == stops[stop] else stop


@compiled
def _begin_repair(parts, rules, state, part, now, horizon, weight, is_forcing, totals):
    """Count the failure, and return the weight."""
    totals[0, part] += weight
    draw = np.random.exponential(1.0)
    if is_forcing:
        if np.random.random() < 0.75:
            draw += np.random.exponential(1.0)
        weight /= 0.25 + 0.75 * draw
    if parts[REPAIR_SHAPE, part] != 1:
        draw **= 1 / parts[REPAIR_SHAPE, part]
    state[MENDED_AT, part] = now + parts[REPAIR_SCALE, part] * draw
    totals[1, part] += weight * (min(state[MENDED_AT, part], horizon) - now)
    if not rules[IS_MINIMAL]:
        state[AGE, part] = 0.0
    return weight


@compiled
def _called(rules, before, down):
    """The train that must start now that a running one has stopped, or -1."""
    sound = _sound_among(rules[TRAINS], down)
    turn = int(np.random.random() * sound) if rules[IS_ROTATED] and sound >= rules[ON_DUTY] else -1
    for train in range(rules[TRAINS]):
        if down >> train & 1:
            continue
        if rules[IS_ROTATED]:
            if _sound_among(train, down) == turn:
                return train
        elif _share(rules, down, train) > _share(rules, before, train):
            return train
    return -1


@compiled
def _fail(parts, rules, state, part, now, horizon, weight, is_forcing, totals):
    """Fail a part and call spares until one starts. Returns the weight."""
    before = _down_trains(parts, state)
    was_running = np.random.random() * state[SPEED, part] < state[SHARE, part]
    weight = _begin_repair(parts, rules, state, part, now, horizon, weight, is_forcing, totals)
    down = _down_trains(parts, state)
    while was_running and down != before:
        train, boost = _called(rules, before, down), 0.5 if is_forcing else 0.0
        for other in range(parts.shape[1]):
            chance = parts[START_FAILURE, other]
            if parts[TRAIN, other] != train or chance == 0:
                continue
            drawn, boost = max(chance, boost), boost / 2
            if np.random.random() < drawn:
                weight *= chance / drawn
                weight = _begin_repair(parts, rules, state, other, now, horizon, weight, is_forcing, totals)
                boost = 0.0
            else:
                weight *= (1 - chance) / (1 - drawn)
        before, down = down, _down_trains(parts, state)
    return weight


@compiled
def _is_down(parts, rules, state):
    return _sound_among(rules[TRAINS], _down_trains(parts, state)) < rules[NEEDED]


@compiled
def _add_downtime(ramps, start, end, weight):
    """The times are shares of the horizon. The rows have the steps at whole cells, and what corrects them."""
    for share, step in ((start, weight), (end, -weight)):
        place = share * (ramps.shape[1] - 1)
        ramps[0, int(place)] += step
        ramps[1, int(place)] -= step * (place - int(place))


@compiled
def _play_excursion(parts, rules, state, now, stops, kept, stop, span, totals, ramps):
    """Returns the weighted downtime of an excursion, which stands for all that begin in a `span` of time."""
    horizon, downtime, is_forcing = stops[-1], 0.0, np.bool_(True)
    rate, part = _pick_failure(parts, state)
    weight = rate * span
    while now < horizon and weight > 0:
        if part >= 0:
            weight = _fail(parts, rules, state, part, now, horizon, weight, is_forcing, totals)
        in_repair, mended_at = _set_speeds(parts, rules, state)
        if not in_repair:
            break
        is_down = _is_down(parts, rules, state)
        is_forcing = is_forcing and not is_down
        start, end = now, min(mended_at, stops[stop])
        chance = -np.expm1(-_hazard_within(parts, state, end - now))
        # If the excursion would end without another failure, that branch has nothing more to count.
        is_last = in_repair == 1 and end == mended_at
        drawn = chance if not is_forcing else 1.0 if is_last else max(chance, 0.7)
        fails = chance > 0 and np.random.random() < drawn
        if fails:
            now += np.random.random() * (end - now)
            lasted = np.exp(-_hazard_within(parts, state, now - start))
            _age(state, now - start)
            rate, part = _pick_failure(parts, state)
            weight *= rate * lasted * (end - start) / drawn
        else:
            _age(state, end - now)
            now, part = end, -1
            weight *= (1 - chance) / (1 - drawn) if chance > 0 else 1.0
            stop = _mend_and_maintain(state, now, stops, kept, stop)
        if is_down:
            downtime += weight * (now - start)
            _add_downtime(ramps, start / horizon, now / horizon, weight)
    return downtime


@compiled
def _play_runs(parts, rules, ages, stops, kept, excursions, scratch, totals, ramps, runs):
    """Fill each row of `runs` with a run's downtime and failures, from so many excursions or else its own."""
    state, copy, own_totals = scratch[0], scratch[1], scratch[2] if excursions else totals
    horizon = stops[-1]
    span = horizon / excursions if excursions else np.inf
    for run in range(len(runs)):
        for part in range(len(ages)):
            state[AGE, part], state[MENDED_AT, part] = ages[part], SOUND
        now, stop, probe, counted = 0.0, np.int64(0), span * np.random.random(), totals[0].sum()
        while now < horizon:
            in_repair, mended_at = _set_speeds(parts, rules, state)
            wait, part = _first_failure(parts, state)
            end = min(mended_at, stops[stop], now + wait)
            while probe < end:
                if not in_repair:
                    for row in range(5):
                        for column in range(len(ages)):
                            copy[row, column] = state[row, column]
                    _age(copy, probe - now)
                    runs[run, 0] += _play_excursion(
                        parts, rules, copy, probe, stops, kept, stop, span, totals, ramps
                    )
                probe += span
            if not excursions and _is_down(parts, rules, state):
                runs[run, 0] += end - now
                _add_downtime(ramps, now / horizon, end / horizon, 1.0)
            _age(state, end - now)
            if end == now + wait:
                _fail(parts, rules, state, part, end, horizon, 1.0, np.bool_(False), own_totals)
            else:
                stop = _mend_and_maintain(state, end, stops, kept, stop)
            now = end
        runs[run, 1] = totals[0].sum() - counted
