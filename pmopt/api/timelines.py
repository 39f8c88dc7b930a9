"""Works out a schedule's stops and limits from the files' keys and the arguments that override them."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import Any

from pmopt.errors import BadValue, InputError, Problems, listed, quoted, spell, suggestion
from pmopt.files.keys import STOP
from pmopt.plant.dates import DMY, one_date, read_date, year_first_doubt
from pmopt.plant.instance import Instance, Written
from pmopt.plant.proof_tests.aim import default_objective
from pmopt.plant.proof_tests.regime import PFD
from pmopt.plant.situation import allow_unlimited
from pmopt.plant.units import HOURS_IN_A_YEAR
from pmopt.plant.values import COUNT, LABOUR, MONEY, POSITIVE_TIME, SHARE, TIME, Keyword, names
from pmopt.runtime import limits
from pmopt.scheduling.problem.problem import AVAILABILITY, TOTAL_COST
from pmopt.scheduling.problem.timeline import Stop, Timeline
from pmopt.studies.ranges import Span, parse_range

OBJECTIVES = Keyword(TOTAL_COST, AVAILABILITY, PFD)
Row = Mapping[str, Written]


class TimelineReader:
    """`arguments` has the caller's value for each key of a schedule, or None where none was given."""

    def __init__(self, instance: Instance, arguments: Mapping[str, Any]) -> None:
        self._instance, self._units, self._problems = instance, instance.units, Problems()
        given = {key: Written(value, spell(key)) for key, value in arguments.items() if value is not None}
        self._keys, self._flagged = instance.schedule_keys.keys | given, given.keys()
        self.assumptions: list[str] = []

    def objective(self) -> str:
        """Falls back on the situation's objective, if that is one that a schedule can have."""
        own = self._value(self._keys.get("objective"), OBJECTIVES)
        self._problems.raise_any()
        if own is None or ("objective" in self._instance.flagged and "objective" not in self._flagged):
            with suppress(BadValue):
                return OBJECTIVES(default_objective(self._instance))
        return own or TOTAL_COST

    def timeline(self) -> Timeline:
        rows = self._rows()
        end = self._require("horizon", "the end of the last period")
        horizon = self._value(end, self._time_or_date(POSITIVE_TIME))
        stops = tuple(self._stop(row) for row in rows)
        total_budget = self._value(self._keys.get("total_budget"), allow_unlimited(MONEY.within(self._units)))
        max_stops = self._value(self._keys.get("max_stops"), allow_unlimited(COUNT))
        discount = self._value(self._keys.get("discount"), SHARE) or 0.0
        year = self._year() if discount else 1.0
        self._problems.raise_any()
        self._check_order(stops, [_when(row).place for row in rows], horizon)
        self._note_overridden_limits(rows)
        self._note_blanks(rows, stops)
        return Timeline(stops, horizon, total_budget, max_stops, discount, year)

    def _value(self, written: Written | None, convert: Callable[[Any], Any]) -> Any:
        try:
            return None if written is None or written.value is None else convert(written.value)
        except BadValue as error:
            self._problems.add(written and written.place, error)
            return None

    def _require(self, key: str, meaning: str) -> Written:
        if key not in self._keys:
            raise InputError(
                f"{self._instance.source}: a schedule needs `{key}`, {meaning}. "
                f"Add it under `schedule`, or pass {spell(key)}."
            )
        return self._keys[key]

    def _rows(self) -> list[Row]:
        own = self._instance.schedule_keys
        if "stops" not in self._keys and (own.stops or own.faults):
            self._problems.found += own.faults
            self._problems.raise_any()
            self.assumptions += own.assumptions
            rows, place = own.stops, self._instance.source
        else:
            given, place = self._require("stops", "the times at which the plant may stop, such as 0:4y:1y")
            rows = [self._row(each, place) for each in self._list_stops(given, place)]
        if not 0 < len(rows) <= limits.SCHEDULE_STOPS:
            raise InputError(
                f"{place}: there are {len(rows):,} stops. "
                f"Give from 1 to the limit of {limits.SCHEDULE_STOPS:,}."
            )
        return rows

    def _list_stops(self, given: Any, place: str) -> list[Any]:
        if hasattr(given, "to_dict") and hasattr(given, "itertuples"):
            return [
                {key: cell for key, cell in row.items() if cell == cell} for row in given.to_dict("records")
            ]
        if isinstance(given, str) and ":" in given:
            values = parse_range("stops", given, TIME.within(self._units))
            if isinstance(values, Span):
                raise InputError(f"{place}: {quoted(given)} has no step. Write LO:HI:STEP, such as 0:4y:1y.")
            return values
        if isinstance(given, str):
            return [each for each in given.replace(";", ",").split(",") if names(each)]
        return list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else [given]

    def _row(self, given: Any, place: str) -> Row:
        row = {"time": Written(None, place)}
        for written, value in (given if isinstance(given, Mapping) else {"time": given}).items():
            if key := STOP.key_of(str(written)):
                row[key] = Written(value, place)
            else:
                self._problems.add(
                    place, f"unknown key {quoted(written)}. {suggestion(str(written), STOP.converters)}"
                )
        return row

    def _stop(self, row: Row) -> Stop:
        situation, units = self._instance.situation, self._units
        if (row["time"].value is None) == (row.get("date", Written(None, "")).value is None):
            self._problems.add(row["time"].place, "a stop needs either a `time` or a `date`. Give it one.")
        is_dated = _when(row) is row.get("date")
        time = self._value(_when(row), self._since_today if is_dated else self._time_or_date(TIME))
        own = {"budget": MONEY.within(units), "hours": LABOUR.within(units), "crew": COUNT}
        budget, hours, crew = (
            self._value(row[key], allow_unlimited(convert))
            if key in row and row[key].value is not None
            else getattr(situation, key)
            for key, convert in own.items()
        )
        shared = self._keys.get("stop_cost")
        written = shared if "stop_cost" in self._flagged else row.get("cost", shared)
        cost = self._value(written, MONEY.within(units))
        return Stop(time, budget, hours, crew, cost or 0.0)

    def _note_blanks(self, rows: list[Row], stops: tuple[Stop, ...]) -> None:
        """Where other stops have a figure, a blank may be an oversight."""
        for key in ("budget", "hours", "crew", "cost"):
            blanks = [n for n, row in enumerate(rows) if key not in row or row[key].value is None]
            if not 0 < len(blanks) < len(rows) or (key == "cost" and "stop_cost" in self._flagged):
                continue
            taken = getattr(stops[blanks[0]], key)
            where = f"{'stops' if len(blanks) > 1 else 'stop'} {listed([str(n + 1) for n in blanks])}"
            self.assumptions.append(
                f"No `{key}` is given for {where}, so it is taken as "
                f"{'unlimited' if taken is None else format(taken, ',.13g')} there."
            )

    def _time_or_date(self, number: Any) -> Callable[[Any], float]:
        def convert(value: Any) -> float:
            try:
                return float(number.within(self._units)(value))
            except BadValue as error:
                if isinstance(value, date) or (isinstance(value, str) and _is_date(value)):
                    return self._since_today(value)
                raise error

        return convert

    def _since_today(self, value: Any) -> float:
        day, today = one_date(value, self._units.date_order), self._instance.situation.today or date.today()
        if self._units.time.family != "time":
            raise BadValue(
                f"a date needs the lives to be in a unit of time. Name theirs with {spell('time_unit')}."
            )
        if day < today:
            raise BadValue(
                f"{day} is before today, {today}. Leave it out, or pass an earlier {spell('today')}."
            )
        if not self._units.date_order and (remark := year_first_doubt(read_date(value), day)):
            self.assumptions.append(f"The date {quoted(value)} {remark}")
        sentence = f"The schedule's dates are counted from {today}."
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)
        return float(Fraction((day - today).days * 24) / self._units.time.size)

    def _year(self) -> float:
        if self._units.time.family == "time":
            return float(HOURS_IN_A_YEAR / self._units.time.size)
        advice = f"Name theirs with {spell('time_unit')}."
        place = self._keys["discount"].place
        self._problems.add(place, f"a discount is a yearly rate, so the lives need a unit of time. {advice}")
        return 1.0

    def _check_order(self, stops: tuple[Stop, ...], places: list[str], horizon: float) -> None:
        for place, (before, stop) in zip(places[1:], pairwise(stops), strict=True):
            if stop.time <= before.time:
                fault = f"the stop at {stop.time:g} does not come after the one at {before.time:g}."
                self._problems.add(place, f"{fault} Put the stops in order, each once.")
        if late := [number for number, stop in enumerate(stops) if stop.time >= horizon]:
            fault = f"the stop at {stops[late[0]].time:g} is not before the `horizon` of {horizon:g}."
            self._problems.add(places[late[0]], f"{fault} Leave it out, or give a later horizon.")
        self._problems.raise_any()

    def _note_overridden_limits(self, rows: list[Row]) -> None:
        for key in sorted(self._instance.flagged & {"budget", "hours", "crew"}):
            if own := sum(key in row for row in rows):
                where = "every stop has" if own == len(rows) else f"{own} of the stops have"
                self.assumptions.append(
                    f"{spell(key)} holds only at a stop with no `{key}`, and {where} one."
                )


def _when(row: Row) -> Written:
    return row["date"] if row["time"].value is None and "date" in row else row["time"]


def _is_date(text: str) -> bool:
    try:
        one_date(text, DMY)
    except BadValue:
        return False
    return any(mark in text.strip()[1:] for mark in "-/ .")
