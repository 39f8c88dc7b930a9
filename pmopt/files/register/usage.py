"""Turns lives and ages from running time into calendar time, with a spare's life as when it is called."""

from collections.abc import Mapping, Sequence

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.files.rows import FITTED_AGE, FITTED_LIFE, Row
from pmopt.plant.instance import RedundantGroup
from pmopt.plant.keys import COMPONENT_KEYS
from pmopt.plant.lifetimes import NO_LIFE
from pmopt.plant.lifetimes.condition import Condition, in_calendar_time
from pmopt.plant.standby.groups import Spares, StandbyGroup
from pmopt.plant.standby.lineup import Lineup

# A part that never runs is given this share, so that its life stays finite.
LEAST_USAGE = 1e-12


def line_up(groups: Sequence[RedundantGroup], index: Mapping[str, int]) -> list[StandbyGroup]:
    """The groups that have a spare, with their duty trains first."""
    found = []
    for group in groups:
        if group.spares:
            order = (*(train for train in group.trains if train not in group.spares), *group.spares)
            trains = [group.trains[train] for train in order]
            lineup = Lineup(tuple(map(len, trains)), group.needed, len(trains) - len(group.spares))
            found.append(StandbyGroup(group.name, [index[name] for ids in trains for name in ids], lineup))
    return found


def fold_usage(
    numbers: dict[str, Floats], kind: Ints, rows: Sequence[Row], groups: Sequence[StandbyGroup], is_cold: bool
) -> Spares | None:
    """Stretch the lives and typed ages in `numbers` into calendar time, and say what is known of spares."""
    is_fitted, has_fitted_age = (_has(rows, mark) for mark in (FITTED_LIFE, FITTED_AGE))
    stated = np.nan_to_num(numbers["usage"], nan=1.0)
    called = _usage_once_called(stated, groups)
    ratio = np.divide(stated, called, out=np.ones(len(rows)), where=stated < called)
    is_fitted |= has_fitted_age & (ratio < 1)
    numbers["usage"] = np.where(is_fitted, 1.0, numbers["usage"])
    own, called = (np.where(is_fitted, 1.0, np.maximum(usage, LEAST_USAGE)) for usage in (stated, called))
    if np.any(own < 1):
        for key in (key.name for key in COMPONENT_KEYS if key.is_running_time):
            numbers[key] = numbers[key] / (own if key == "age" else called)
        numbers |= in_calendar_time(numbers, kind, called)
    if not groups:
        return None
    is_ageless = (kind == NO_LIFE) | Condition.of_keys(kind, numbers).has_fixed_probability
    ageless = {group.members[0] for group in groups if is_ageless[group.members].any()}
    return Spares(
        groups=tuple(group for group in groups if group.members[0] not in ageless),
        ageless=tuple(group for group in groups if group.members[0] in ageless),
        is_cold=is_cold,
        usage_ratio=ratio,
        typed_age_share=np.where(np.isnan(numbers["age"]) | has_fitted_age, np.nan, own / called),
    )


def _has(rows: Sequence[Row], mark: str) -> Flags:
    return np.array([mark in row.cells for row in rows], dtype=np.bool_)


def _usage_once_called(stated: Floats, groups: Sequence[StandbyGroup]) -> Floats:
    """Each part's usage, raised for a spare to the highest among its counterparts on duty."""
    usage: list[float] = stated.tolist()
    called = stated.copy()
    for group in groups if np.any(stated < 1) else ():
        for train in group.trains[: group.lineup.on_duty]:
            duty = sorted(usage[row] for row in train)
            for spare in group.spares:
                # Some parts of a train may run only now and then. So like trains are paired off in order of
                # usage, and in unlike ones a part that matches any on duty is left as it is.
                for position, row in enumerate(sorted(spare, key=usage.__getitem__)):
                    if len(spare) == len(duty):
                        called[row] = max(called[row], duty[position])
                    elif usage[row] not in duty:
                        called[row] = max(called[row], duty[-1])
    return called
