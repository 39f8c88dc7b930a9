"""The points in each period at which redundant parts' chances of being down are taken.

A repair that is under way at a stop goes on, but a part's path forgets it at the next PM. So the downtime
that spills past a stop is charged to the period before: each group's periods are taken to end later, by about
the time for which an outage of that group goes on.
"""

from collections.abc import Mapping

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, ratio
from pmopt.errors import InputError
from pmopt.plant.failures import Outages, outages_of
from pmopt.plant.lifetimes import Condition
from pmopt.plant.quadrature import Rule
from pmopt.plant.renewal import FEWEST_CELLS
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.time_rule import fewest_points, unit_rule, with_exact_means
from pmopt.runtime import limits
from pmopt.scheduling.problem.cells import rules_between
from pmopt.scheduling.problem.stations import Stations
from pmopt.scheduling.problem.timeline import Timeline

# The rule's own error may be this share of a group's downtime.
TOLERANCE = 6e-3
# A rule has at most this many points, and fewer if its tables would otherwise have more than these values.
MOST_POINTS, MOST_VALUES = 32, 20_000_000
# A period ends late by at most this share of the shortest one.
LONGEST_SPILL = 0.05
CELLS_A_PERIOD, MOST_CELLS = 12, 4096
COMMON_POINTS = 48


class Sampling:
    """Each part runs on its own clock, which goes at its share of calendar time.

    `times` has the points, and `gains` turns a lagged rate there into a chance. Both go by [part, period,
    point]. Only the parts that `is_followed` marks are sampled. The rule misses the `unresolved` ones.

    A station whose parts have `leaps`, at their proof tests, has points of its own between them. So `weights`
    goes by [period, point, group], with one more group for the single parts, or with one for all.
    """

    def __init__(
        self,
        timeline: Timeline,
        parts: Condition,
        repair: str,
        laws: RepairTimes,
        shares: Floats,
        stations: Stations | None,
        leaps: Mapping[int, Floats],
        rule_of_one_stop: Rule | None = None,
    ) -> None:
        self.parts = parts
        self._timeline, self.repair, self.laws, self.shares = timeline, repair, laws, shares
        size, self.rule = len(shares), rule_of_one_stop or unit_rule(1)
        self._is_one_stop = rule_of_one_stop is not None
        self._group_of = np.full(size, -1) if stations is None else stations.group_of
        self.is_grouped: Flags = self._group_of >= 0
        self.is_followed: Flags = self.is_grouped & (laws.scale > 0) & ~parts.has_fixed_probability
        self.spills, self._orders = np.zeros(size), np.ones(size)
        self.unresolved: Ints = np.zeros(0, dtype=np.int64)
        if stations is not None and self.is_followed.any() and not self._is_one_stop:
            everyone = np.arange(size)
            alone, new = (self.follow(everyone, each) for each in (parts, parts.rejuvenated(np.ones(1))))
            self._weigh_outages(stations, parts, alone)
            self._choose_rule(alone, new)
        own_rules = {} if self._is_one_stop else self._rules_between_tests(leaps)
        points = max((len(rule.times) for rules in own_rules.values() for rule in rules), default=0)
        self.rule = _padded(self.rule, points)
        if own_rules:
            self.require_few_values(size)
        self.times, self.gains = self._points(np.arange(size), self.rule)
        groups = len(stations.groups) + 1 if stations is not None and own_rules else 1
        self.weights: Floats = np.tile(self.rule.weights[:, None], (len(timeline.lengths), 1, groups))
        for group, rules in own_rules.items():
            self._give_own_points(group, rules)

    def _rules_between_tests(self, leaps: Mapping[int, Floats]) -> dict[int, list[Rule]]:
        by_group: dict[int, list[Floats]] = {}
        for part in filter(self.is_grouped.__getitem__, leaps):
            by_group.setdefault(int(self._group_of[part]), []).append(leaps[part])
        sizes, edges, points = np.bincount(self._group_of + 1)[1:], self._timeline.edges, len(self.rule.times)
        return {
            group: list(rules_between(np.concatenate(own), edges, sizes[group], points))
            for group, own in by_group.items()
        }

    def _give_own_points(self, group: int, rules: list[Rule]) -> None:
        members = np.flatnonzero(self._group_of == group)
        times, self.weights[..., group] = np.stack(
            [_padded(own, len(self.rule.times)) for own in rules], axis=1
        )
        self.times[members], self.spills[members] = times, 0.0
        self.gains[members] = self.laws.take(members).mean_within(self.times[members])

    def require_few_values(self, states: int) -> None:
        """Refuse if the tables would be too large, with so many states of the parts after each stop."""
        timeline, points = self._timeline, len(self.rule.times)
        if states * len(timeline) * len(timeline.lengths) * (2 + points) > limits.CURVE_VALUES:
            raise InputError(
                f"With its proof tests this schedule needs {points:,} points in a period, which for all its "
                f"parts and stops passes the limit of {limits.CURVE_VALUES:,} values. Use fewer stops or "
                "less imperfect PM, or give redundant parts the same `last_test`."
            )

    def on_common_points(self, down: Floats, owners: Ints, period: int) -> tuple[Floats, Floats]:
        """Roughly these chances, by [point, row], at points that all stations share, and the weights."""
        if self.weights.shape[-1] == 1:
            return down, self.rule.weights
        count = max(len(down), COMMON_POINTS)
        reached = np.cumsum(self.weights[period], axis=0)
        points = np.array([np.searchsorted(own, (np.arange(count) + 0.5) / count) for own in reached.T])
        return np.take_along_axis(down, points[self._group_of[owners]].T, axis=0), np.full(count, 1 / count)

    def follow(self, owners: Ints, parts: Condition) -> Outages:
        """The outages over the whole horizon, on each part's own clock, of those that are followed."""
        timeline, shares, is_followed = self._timeline, self.shares[owners], self.is_followed[owners]
        cells = np.clip(CELLS_A_PERIOD * timeline.horizon / timeline.lengths.min(), FEWEST_CELLS, MOST_CELLS)
        lengths, laws = timeline.horizon * shares * is_followed, self.laws.take(owners).scaled(shares)
        fewest = 2 ** int(np.ceil(np.log2(cells)))
        return outages_of(parts, lengths, self.repair, laws, followed=is_followed, fewest_cells=fewest)

    def chances(self, owners: Ints, rates: Floats, means: Floats) -> Floats:
        """The chances of being down, from lagged rates by [owner, any axis, period, point]."""
        down = rates * self.gains[owners, None]
        if self._is_one_stop:
            return with_exact_means(down, means, self.rule)
        # A spare's own clock does not show that it is sometimes down for a part of a call.
        waits = (1 - self.shares[owners])[:, None, None, None]
        return np.asarray(np.minimum(down / (1 + down * waits / 2), 1.0))

    def _weigh_outages(self, stations: Stations, parts: Condition, alone: Outages) -> None:
        """Find each group's order, the number of parts that are down in its typical outage, and its spill."""
        running = self._timeline.horizon * self.shares
        down = np.minimum(alone.failures * self.laws.mean / running, 0.5)
        down = np.where(parts.has_fixed_probability, parts.first, np.maximum(down, 1e-9))[None, None]
        found, group = stations.group_slopes(1 - down, down), stations.group_of[self.is_followed]
        # This is the share of the group's outages in which the part is one of the causes.
        causes = np.nan_to_num(ratio((down * found.slopes)[0, 0, self.is_followed], found.down[0, 0, group]))
        orders = np.bincount(group, causes)[group]
        mending = np.bincount(group, causes / self.laws.mean_residual[self.is_followed])[group]
        self._orders[self.is_followed] = np.maximum(orders, 1.0)
        # The first repair to end stops an outage. More is forgotten if the stop renews only one part.
        spills = np.nan_to_num(ratio(np.minimum(orders, 1.0), mending)) * (2 + np.maximum(orders, 1.0)) / 3
        self.spills[self.is_followed] = np.minimum(spills, LONGEST_SPILL * self._timeline.lengths.min())

    def _choose_rule(self, alone: Outages, new: Outages) -> None:
        """The rule must follow each part both if it is left alone and if it is renewed at every stop."""
        timeline, followed = self._timeline, np.flatnonzero(self.is_followed)
        starts = timeline.edges[:-1, None]

        def curves(some: Ints, rule: Rule) -> Floats:
            parts, is_renewed = followed[some // 2], some % 2 == 1
            times, gains = self._points(parts, rule)
            shares, rates = self.shares[parts, None, None], np.zeros(times.shape)
            rates[~is_renewed] = alone.rates_at(parts[~is_renewed], (times * shares)[~is_renewed])
            rates[is_renewed] = new.rates_at(parts[is_renewed], ((times - starts) * shares)[is_renewed])
            return rates * gains * timeline.lengths[:, None] ** 0.5

        most = int(np.clip(MOST_VALUES / (len(self.shares) * len(timeline) ** 2), 4, MOST_POINTS))
        self.rule, left = fewest_points(curves, 2 * len(followed), TOLERANCE, most)
        self.unresolved = np.unique(followed[left // 2])

    def _points(self, parts: Ints, rule: Rule) -> tuple[Floats, Floats]:
        timeline, laws = self._timeline, self.laws.take(parts)
        edges = np.tile(timeline.edges, (len(parts), 1))
        edges[:, 1:-1] += self.spills[parts, None]
        lengths = np.diff(edges)
        times = edges[:, :-1, None] + lengths[..., None] * rule.times
        gains = laws.mean_within(times)
        if self._is_one_stop:
            return times, gains
        # Every part starts out working, which a few points may not see. The first one makes up for that.
        missed = np.diff(laws.integral_within(edges)) / lengths - gains @ rule.weights
        gains[..., 0] = np.maximum(gains[..., 0] + missed / rule.weights[0], 0)
        return times, gains * ((lengths / timeline.lengths) ** (1 / self._orders[parts, None]))[..., None]


def _padded(rule: Rule, points: int) -> Rule:
    """The rule with at least so many points. Those that are added repeat the last, and have no weight."""
    more = max(points - len(rule.times), 0)
    return Rule(np.pad(rule.times, (0, more), mode="edge"), np.pad(rule.weights, (0, more)))
