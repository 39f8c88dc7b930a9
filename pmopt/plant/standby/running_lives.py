"""The hazards of one member of many groups, as functions of the time for which it has run."""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, log_of
from pmopt.plant.lifetimes import Condition

# This stands for a part that is sure to have failed. Differences of it stay finite.
_LARGEST_HAZARD = 1e100
# A difference over this share of the scale on which a hazard bends gives its rate to about ten digits.
_STEP = 1e-5
# Past this hazard a part has a chance below 1e-20 of still working.
_FINAL_HAZARD = 48.0
_LOG_LONGEST = 345.0


class RunningLives(NamedTuple):
    """The arrays go by [group, choice]. Clocks go by [group, node], and answers by [group, choice, node].

    Attributes:
        parts: The rows in C order, each taken at the end of its failure-free time if that lies ahead.
        onset: The running time that is left until then.
        typical: Roughly the running time after the onset in which the hazard reaches 1. It may be infinite.
        longest: The running time after the onset by which it has all but surely failed.
        smooth_for: How far back from the start the hazard is a smooth function.
        step: The step of a difference, as a share of the distance from that point.
        fixed_hazard: The hazard of a fixed chance of failure, which strikes as soon as the part ages.
    """

    parts: Condition
    onset: Floats
    typical: Floats
    longest: Floats
    smooth_for: Floats
    step: Floats
    fixed_hazard: Floats

    @classmethod
    def of(cls, futures: Condition, rows: Ints) -> "RunningLives":
        parts = futures.take(rows.ravel())
        free = parts.ask(lambda life: life.failure_free_time, 0.0)
        width = parts.ask(lambda life: life.peak_width, np.inf)
        age = np.nan_to_num(parts.age)
        parts = parts._replace(age=np.maximum(age, free))
        typical = _find_times_to_reach(parts, 1.0, rounds=5)
        smooth_for = np.where(parts.ask(lambda life: life.has_wear_level), width, parts.age - free)
        sharpness = (smooth_for + np.where(np.isinf(typical), 0.0, typical)) / width
        chance = np.where(parts.has_fixed_probability, parts.first, 0.0)
        columns = (
            np.maximum(free - age, 0.0),
            typical,
            _find_times_to_reach(parts, _FINAL_HAZARD, rounds=7),
            smooth_for,
            _STEP / np.clip(sharpness, 1, 100),
            np.minimum(-log_of(1 - chance, chance), _LARGEST_HAZARD),
        )
        return cls(parts, *(column.reshape(rows.shape) for column in columns))

    def take(self, groups: Ints) -> "RunningLives":
        rows = np.arange(self.onset.size).reshape(self.onset.shape)[groups]
        return RunningLives(self.parts.take(rows.ravel()), *(column[groups] for column in self[1:]))

    def hazards(self, clocks: Floats) -> Floats:
        return self._hazards_after_onset(self._since_onset(clocks))

    def growths(self, clocks: Floats, hazards: Floats, spans: Floats) -> Floats:
        """The hazard rates at these clocks, times the `spans`. `hazards` are those at the clocks."""
        ahead = self._since_onset(clocks)
        steps = self.step[..., None] * (self.smooth_for[..., None] + ahead)
        near, far = (self._hazards_after_onset(ahead + count * steps) - hazards for count in (1, 2))
        is_ageing = (ahead > 0) & (steps > 0)
        shares = np.divide(spans[:, None], steps, out=np.zeros(steps.shape), where=is_ageing)
        return np.asarray(np.maximum(2 * near - far / 2, 0.0) * shares)

    def _since_onset(self, clocks: Floats) -> Floats:
        return np.maximum(clocks[:, None] - self.onset[..., None], 0.0)

    def _hazards_after_onset(self, ahead: Floats) -> Floats:
        hazards = self.parts.hazards_ahead(ahead.reshape(self.onset.size, ahead.shape[2])).reshape(
            ahead.shape
        )
        if self.fixed_hazard.any():
            hazards += np.where(ahead > 0, self.fixed_hazard[..., None], 0.0)
        return np.minimum(hazards, _LARGEST_HAZARD, out=hazards)


def _find_times_to_reach(parts: Condition, hazard: float, rounds: int) -> Floats:
    """A time by which each part has this hazard. Each round quarters a bracket of its logarithm."""
    high, width = np.full(len(parts.kind), _LOG_LONGEST), 2 * _LOG_LONGEST
    for _ in range(rounds):
        width /= 4
        trials = np.exp(high[:, None] - width * np.arange(1, 4))
        high -= width * (parts.hazards_ahead(trials) >= hazard).sum(axis=1)
    return np.where(high < _LOG_LONGEST, np.exp(high), np.inf)
