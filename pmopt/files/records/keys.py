"""The columns of life tables and work-order logs, and the words that their events go by."""

import re

from pmopt.errors import BadValue, quoted
from pmopt.files.keys import Schema
from pmopt.plant import values
from pmopt.plant.dates import read_date
from pmopt.plant.keys import ID_ALIASES, USUAL_IDS, USUAL_TYPES, Key
from pmopt.plant.values import AMOUNT, COUNT, POSITIVE, TIME, canonical, text, unit_name

FAILED, SURVIVED, FAILED_BEFORE, FAILED_BETWEEN = "failed", "survived", "failed before", "failed between"
INSTALLED, PM = "installed", "pm"


def _meanings(words: dict[str, str]) -> dict[str, str]:
    return {canonical(word): meaning for meaning, own in words.items() for word in own.split()}


STATES = _meanings(
    {
        FAILED: "f fail failed failure failures exact observed uncensored dead died death broken complete",
        SURVIVED: "s c suspended suspension suspend susp censored censor cens running survived survivor "
        "right right_censored alive working ok in_service unfailed not_failed runout removed",
        FAILED_BEFORE: "left left_censored",
        FAILED_BETWEEN: "interval interval_censored",
    }
)
WORK = _meanings(
    {
        FAILED: "failure failed fail f breakdown bd corrective cm unplanned reactive emergency",
        PM: "pm ppm preventive preventative overhaul overhauled replaced replacement renewed renewal planned",
        INSTALLED: "installed install installation commissioned commissioning",
    }
)


def flag(value: object) -> bool:
    word = re.sub(r"^([01])[.,]0+$", r"\1", text(value))
    if not re.fullmatch(r"[01]|[^\W\d]+", word):
        raise BadValue(f"{quoted(value)} is neither 1 nor 0. Write one of those, or Failed or Censored.")
    return values.switch(word)


def state(value: object) -> str:
    return STATES.get(canonical(text(value))) or (FAILED if flag(value) else SURVIVED)


def state_of_censored(value: object) -> str:
    return STATES.get(canonical(text(value))) or (SURVIVED if flag(value) else FAILED)


def work_of(value: object) -> str | None:
    """The kind of a log's event, or None. Any unknown word makes it None: "PM inspection" renews nothing."""
    words = [word for word in re.findall(r"[^\W\d_]+", text(value).casefold()) if word not in _PLAIN_WORDS]
    found = {WORK.get(word) for word in words}
    if None in found:
        return WORK.get(canonical(text(value)))
    return next((kind for kind in (FAILED, INSTALLED, PM) if kind in found), None)


_PLAIN_WORDS = frozenset(("maintenance", "repair", "work", "order", "major", "full", "and", "on"))
_ID = Key("id", text, aliases=ID_ALIASES, usual=USUAL_IDS)

RECORD = Schema(
    _ID,
    Key("type", text, usual=USUAL_TYPES, is_tentative=True),
    Key(
        "time",
        TIME,
        aliases="age time_to_failure ttf",
        usual="life lifetime life_time duration survival survival_time failure_time time_of_failure "
        "age_at_failure t times tbf time_between_failures time_in_service run_time running_time "
        "operating_time exposure mileage distance lower lower_time time_lower left start_time "
        "last_inspected",
    ),
    Key("upper", TIME, usual="upper_time time_upper right end_time time2", is_tentative=True),
    Key(
        "event",
        state,
        aliases="failed failure status",
        usual="state observed fail delta died event_observed failure_indicator",
    ),
    Key("censored", state_of_censored, aliases="suspended", usual="is_censored right_censored"),
    Key("entry", TIME, aliases="entry_age entry_time", usual="truncation_time left_truncation"),
    Key(
        "count",
        COUNT,
        aliases="quantity",
        usual="qty counts frequency freq number_of_units no_of_units number_in_state number_in_group n_units",
    ),
    Key("unit", text, usual="specimen serial serial_no serial_number"),
    Key("level", AMOUNT, aliases="wear reading", usual="degradation"),
    Key("threshold", POSITIVE),
    Key("time_unit", unit_name, is_tentative=True),
    identity=("time",),
)
LOG = Schema(
    _ID,
    Key("type", text, usual=USUAL_TYPES),
    Key(
        "date",
        read_date,
        usual="completed date_completed completion_date completed_date completed_on finish_date "
        "actual_finish event_date work_date wo_date failure_date date_done closed date_closed",
    ),
    Key(
        "event",
        text,
        usual="event_type work_type wo_type order_type work_order_type job_type maintenance_type activity",
    ),
    identity=("id", "date", "event"),
)
