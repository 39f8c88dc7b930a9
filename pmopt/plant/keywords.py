"""The situation's keys as typed keywords, so that editors offer them and type checkers check them.

A function cannot take a key both here and as a parameter of its own, so each has a set without those.
"""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import TypedDict

# A number may be text with a unit, such as "1y" or "45k GBP".
Amount = float | str | None
Time = float | str | timedelta | None
Ids = str | Iterable[str] | None


class _Common(TypedDict, total=False):
    today: date | str | None
    out_of_service: Ids
    stopped: bool | None
    window: Time
    must: Ids
    skip: Ids
    nearby: bool | None
    one_at_a_time: bool | None
    mission: Time
    improve: str | None
    downtime_cost: Amount
    standby: str | float | None
    test_intervals: str | Iterable[float | str | timedelta] | None


class _Sweepable(TypedDict, total=False):
    time: Time
    failed: Ids
    hours: Time
    shutdown: Time
    people: Mapping[str, int] | int | str | None


class SweepSituation(_Common, total=False):
    repair: str | None


class SimulationSituation(_Common, _Sweepable, total=False):
    budget: Amount
    objective: str | None


class ScheduleSituation(SweepSituation, _Sweepable, total=False):
    crew: int | str | None


class PlanSituation(ScheduleSituation, total=False):
    budget: Amount


class SituationKeywords(PlanSituation, total=False):
    objective: str | None
