"""Which groups have spares, and how each spare waits in a given situation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError, likewise, quoted, spell
from pmopt.plant.components import Components
from pmopt.plant.standby.lineup import Lineup
from pmopt.structure.dependent_groups import DependentGroup

HOT, COLD, ROTATED = WAYS = "hot", "cold", "rotated"
MOST_SPARES = 2
# Why a part waits as it does, from the weakest reason to the strongest.
NEVER_WAITS, BY_DEFAULT, BY_USAGE, BY_SETTING, BY_OWN_KEY = range(5)


@dataclass(frozen=True)
class StandbyGroup(DependentGroup):
    """`members` are components, train by train in the order of the `lineup`."""

    lineup: Lineup

    @property
    def trains(self) -> list[list[int]]:
        """The components of each train."""
        return [self.members[train.start : train.stop] for train in self.lineup.trains]

    @property
    def spares(self) -> list[list[int]]:
        """The trains that are not on duty, in the order in which they are called."""
        return self.trains[self.lineup.on_duty :]


class Spares(NamedTuple):
    """What the input says of spares, whatever the situation. The arrays go by component.

    Attributes:
        groups: The groups that have a spare, and a lifetime for every member.
        ageless: The other groups with a spare. They can only be taken as hot.
        is_cold: Whether spares are cold by default, as those of `standby(...)` are.
        usage_ratio: A spare's `usage` over that of the duty trains, or 1 if it is not below theirs.
        typed_age_share: What turns a typed age back from calendar time into the time of the part's life.
            It is NaN where the age comes from dates, from `time` or from a fitted log.
    """

    groups: tuple[StandbyGroup, ...]
    ageless: tuple[StandbyGroup, ...]
    is_cold: bool
    usage_ratio: Floats
    typed_age_share: Floats


class Standby(NamedTuple):
    """How the spares wait. The arrays go by component.

    Attributes:
        groups: The groups in which something waits or has to start. A hot plant has none.
        dormancy: The share of its running rate at which a part ages while it waits. It is 1 for the others.
        start_failure: The chance that a part fails when it is called. It is 0 for one that never is.
        age_share: What turns a part's age in calendar time into the age that its life has reached.
        reason: Why each part waits as it does, such as BY_USAGE.
        waits_hidden: The spares of those groups whose failures stay hidden until a test or a call.
        unwatched: The groups in which a failure on duty is hidden, so that nobody would call a spare.
    """

    groups: tuple[StandbyGroup, ...]
    dormancy: Floats
    start_failure: Floats
    age_share: Floats
    reason: Ints
    waits_hidden: Flags
    unwatched: tuple[StandbyGroup, ...] = ()

    @classmethod
    def of(
        cls, spares: Spares | None, components: Components, setting: str | float | None, is_hidden: Flags
    ) -> "Standby":
        size = len(components)
        if spares is None:
            return cls(
                (),
                np.ones(size),
                np.zeros(size),
                np.ones(size),
                np.full(size, NEVER_WAITS),
                is_hidden & False,
            )
        watched, unwatched = _split_by_hidden_duty(spares.groups, is_hidden, setting == ROTATED)
        spares = spares._replace(groups=watched)
        train, running = _running_shares(spares, size, setting == ROTATED)

        def in_train_with(key: str) -> Flags:
            return np.isin(train, train[~np.isnan(components.numbers[key])])

        if setting is not None:
            dormancy = np.full(size, float(setting == HOT) if isinstance(setting, str) else setting)
            reason = np.full(size, BY_SETTING)
        else:
            by_default = np.where(spares.is_cold | in_train_with("start_failure"), 0.0, 1.0)
            dormancy = np.where(spares.usage_ratio < 1, spares.usage_ratio, by_default)
            reason = np.where(spares.usage_ratio < 1, BY_USAGE, BY_DEFAULT)
        waits = running < 1
        dormancy = np.where(waits, components.given("dormancy", dormancy), 1.0)
        reason[~np.isnan(components.numbers["dormancy"])] = BY_OWN_KEY
        reason[~waits] = NEVER_WAITS
        has_to_start = waits & in_train_with("dormancy") if setting == HOT else waits
        start_failure = np.where(has_to_start, components.given("start_failure", 0.0), 0.0)

        # Even a hot spare is called, if that is what finds its failure.
        is_crowded = np.zeros(size, dtype=np.bool_)
        is_crowded[
            [row for group in spares.groups if len(group.spares) > MOST_SPARES for row in group.members]
        ] = True
        is_hot_alone = (dormancy == 1) & (start_failure == 0)
        waits_hidden = waits & is_hidden & ~(is_crowded & is_hot_alone)
        is_hot = (is_hot_alone & ~waits_hidden).tolist()
        groups = (_as_it_waits(group, is_hot, setting == ROTATED) for group in spares.groups)
        typed = spares.typed_age_share
        age_share = np.where(np.isnan(typed), running + (1 - running) * dormancy, typed)
        waiting = tuple(filter(None, groups))
        return cls(waiting, dormancy, start_failure, age_share, reason, waits_hidden, unwatched)

    def require_few_spares(self) -> None:
        """Refuse a group that has more waiting spares than the formulas allow for."""
        if crowded := [group for group in self.groups if len(group.spares) > MOST_SPARES]:
            raise InputError(
                f"Group {quoted(crowded[0].name)} has {len(crowded[0].spares)} spares that wait, and a plan "
                f"can be valued for at most {MOST_SPARES}. Put the first ones on duty and keep the number "
                f"needed, or take all as running with {spell('standby', HOT)} and no `dormancy`."
                f"{likewise(len(crowded) - 1)}"
            )


def _split_by_hidden_duty(
    groups: tuple[StandbyGroup, ...], is_hidden: Flags, is_rotated: bool
) -> tuple[tuple[StandbyGroup, ...], tuple[StandbyGroup, ...]]:
    """The groups in which every failure on duty is seen at once, and the others."""
    watched, unwatched = list[StandbyGroup](), list[StandbyGroup]()
    for group in groups if is_hidden.any() else ():
        on_duty = (
            group.members if is_rotated else group.members[: sum(group.lineup.sizes[: group.lineup.on_duty])]
        )
        (unwatched if is_hidden[on_duty].any() else watched).append(group)
    return tuple(watched) if unwatched else groups, tuple(unwatched)


def _running_shares(spares: Spares, size: int, is_rotated: bool) -> tuple[Ints, Floats]:
    """For each component, a number for its train, and the share of the time it runs while all are sound."""
    train, running = list(range(size)), [1.0] * size
    for group in spares.groups:
        on_duty, trains = group.lineup.on_duty, group.trains
        for position, members in enumerate(trains):
            share = on_duty / len(trains) if is_rotated else float(position < on_duty)
            for member in members:
                train[member], running[member] = members[0], share
    return np.array(train), np.array(running)


def _as_it_waits(group: StandbyGroup, is_hot: list[bool], is_rotated: bool) -> StandbyGroup | None:
    """None if every train is hot. Hot spares that are called before all others count as on duty."""
    trains = enumerate(group.trains)
    first = next((number for number, train in trains if not all(is_hot[row] for row in train)), None)
    if first is None:
        return None
    on_duty = group.lineup.on_duty if is_rotated else first
    return replace(group, lineup=replace(group.lineup, on_duty=on_duty, is_rotated=is_rotated))
