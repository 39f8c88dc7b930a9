"""Which trains of a group run, and which is called next, given those that are down."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

Down = frozenset[int]


@dataclass(frozen=True)
class Lineup:
    """`sizes` counts the parts of each train. The first `on_duty` always run, and the rest are spares.

    The group works while `needed` trains are sound, which is no more than are on duty. A spare is called
    while fewer than `needed` trains ahead of it are sound. If the group `is_rotated`, its sound trains take
    equal turns instead. Members are numbered train by train.
    """

    sizes: tuple[int, ...]
    needed: int
    on_duty: int
    is_rotated: bool = False

    @cached_property
    def trains(self) -> list[range]:
        """The members of each train."""
        return [range(*ends) for ends in pairwise(accumulate(self.sizes, initial=0))]

    @cached_property
    def train_of(self) -> list[int]:
        return [train for train, members in enumerate(self.trains) for _ in members]

    @property
    def tolerated(self) -> int:
        """How many trains may be down while the group works."""
        return len(self.sizes) - self.needed

    def running(self, down: Down) -> list[float]:
        """The share of the time for which each train runs. One that is down has the share it would have."""
        shares = []
        for train in range(len(self.sizes)):
            others = [other for other in range(len(self.sizes)) if other != train and other not in down]
            if self.is_rotated:
                shares.append(min(self.on_duty / (len(others) + 1), 1.0))
            else:
                is_called = sum(other < train for other in others) < self.needed
                shares.append(1.0 if train < self.on_duty or is_called else 0.0)
        return shares

    def calls(self, down: Down, failing: int) -> dict[int, float]:
        """The chance that each train is the one called, when the `failing` one stops while it runs."""
        sound = [train for train in range(len(self.sizes)) if train != failing and train not in down]
        if self.is_rotated:
            return {train: 1 / len(sound) for train in sound if len(sound) >= self.on_duty}
        before, after = self.running(down), self.running(down | {failing})
        return {train: 1.0 for train in sound if after[train] > before[train]}

    def without(self, absent: Down) -> "Lineup":
        """The group that is left while these trains are out of service. Spares take their places."""
        sizes = tuple(size for train, size in enumerate(self.sizes) if train not in absent)
        on_duty = self.on_duty - sum(train < self.on_duty for train in absent)
        return Lineup(sizes, self.needed, max(on_duty, self.needed), self.is_rotated)
