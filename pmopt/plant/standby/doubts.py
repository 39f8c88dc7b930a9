"""The groups with spares that lie outside the range in which the formulas for their downtime hold."""

from collections.abc import Mapping

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.errors import listed
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.standby.calls import Calls, Knockons, SpareRates, UsualOutages
from pmopt.plant.standby.lineup import Lineup

# The formulas are exact to first order in the members' shares of time down. This limits their sum, times
# the number of trains that may be down, as each one more in an overlap adds an error of its own.
OFTEN_DOWN = 0.04
# They leave out that a failure to start renews a part. This limits how many of those it may expect.
OFTEN_RENEWED = 0.06
# A spare's wear during calls is only estimated. It matters past this share of the time, and of the group's.
NEGLIGIBLE, SHARE_FROM_WEAR = 5e-7, 0.2
# These limit the calls that come while a failure is hidden, if wear causes them or if there are two spares.
CALLED_BY_WEAR, CALLED_IN_TURN = 0.04, 0.03


class SpareDoubts:
    """Gathers the groups by the reason for doubt. `members` and the like go by [group, member]."""

    def __init__(self, context: DecisionContext) -> None:
        self._context = context
        self._members: dict[str, set[int]] = {}

    def check_load(
        self,
        lineup: Lineup,
        members: Ints,
        usual: UsualOutages,
        knockons: Knockons,
        calls: Calls,
        length: float,
    ) -> Floats:
        """Return the share of the time for which each group has a train down."""
        load: Floats = (usual.downtime * calls.waiting).sum(axis=1) / length
        self._note(
            "their trains are often under repair", members[load * max(lineup.tolerated, 1) > OFTEN_DOWN]
        )
        start_failures = ((usual.failures * calls.waiting)[:, None] @ knockons.start_failures)[:, 0]
        if self._context.situation.repair == "replace":
            ages = self._context.components.wears[members] & (calls.waiting > 0)
            self._note("failures to start often renew them", members[ages & (start_failures > OFTEN_RENEWED)])
        return load

    def check_wear(
        self, lineup: Lineup, spares: Ints, rates: SpareRates, repair_times: Floats, load: Floats
    ) -> None:
        """The arrays have an entry for each part of `rates`."""
        waiting, _, called = (each * repair_times / 2 for each in rates.halfway())
        others = (
            self._context.standby.start_failure[spares] + waiting + (load / 2 if lineup.on_duty > 1 else 0)
        )
        matters = (called - waiting > SHARE_FROM_WEAR * others) & (
            load * called**lineup.tolerated > NEGLIGIBLE
        )
        self._note("repairs last long enough to wear the spares", spares[matters])

    def check_hidden(
        self,
        lineup: Lineup,
        members: Ints,
        exposures: Mapping[int, Floats],
        failures: Floats,
        knockons: Knockons,
    ) -> None:
        """`exposures` has each spare's mean chance of a hidden failure, and that failure's mean age."""
        wearing = failures * self._context.components.wears[members]
        for member, (chance, exposure) in exposures.items():
            calls, of_wear = (
                np.einsum("gi,gi->g", each, knockons.calls[..., member]) for each in (failures, wearing)
            )
            is_often = of_wear * exposure > CALLED_BY_WEAR
            is_often |= (calls * exposure > CALLED_IN_TURN) & (lineup.tolerated > 1)
            if self._context.situation.repair == "replace":
                is_often |= (calls * chance > OFTEN_RENEWED) & self._context.components.wears[
                    members[:, member]
                ]
            self._note("calls often find their hidden failures before a test does", members[is_often])

    def _note(self, reason: str, members: Ints) -> None:
        if members.size:
            self._members.setdefault(reason, set()).update(members.ravel().tolist())

    @property
    def sentences(self) -> list[str]:
        groups = self._context.standby.groups
        return [
            f"The outages of these groups with spares may be wrong by more than 5%, as {reason}: "
            f"{listed([group.name for group in groups if not members.isdisjoint(group.members)])}."
            for reason, members in self._members.items()
        ]
