"""The columns of life tables and work-order logs, and the words that their events go by."""

import re

from pmopt.errors import quoted
from pmopt.files.keys import ID_ALIASES, USUAL_IDS, USUAL_TYPES, Schema, unit_name
from pmopt.plant import values
from pmopt.plant.dates import read_date
from pmopt.plant.numerals import BadValue
from pmopt.plant.values import AMOUNT, COUNT, POSITIVE, TIME, canonical, text

FAILED, SURVIVED, FAILED_BEFORE, FAILED_BETWEEN = "failed", "survived", "failed before", "failed between"
INSTALLED, PM = "installed", "pm"


def _meanings(words: dict[str, str]) -> dict[str, str]:
    return {canonical(word): meaning for meaning, own in words.items() for word in own.split()}


STATES = _meanings(
    {
        FAILED: "f fail failed failure failures exact observed uncensored dead died death broken complete",
        SURVIVED: "s c suspended suspension suspend susp censored censor cens running survived survivor "
        "right "
        "right_censored alive working ok in_service unfailed not_failed runout removed",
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
    """What a log's event is. Only plain words may stand beside it: "PM inspection" renews nothing."""
    words = [word for word in re.findall(r"[^\W\d_]+", text(value).casefold()) if word not in _PLAIN_WORDS]
    found = {WORK.get(word) for word in words}
    if None in found:
        return WORK.get(canonical(text(value)))
    return next((kind for kind in (FAILED, INSTALLED, PM) if kind in found), None)


_PLAIN_WORDS = frozenset(("maintenance", "repair", "work", "order", "major", "full", "and", "on"))
_USUAL_TIMES = (
    "life lifetime life_time duration survival survival_time failure_time time_of_failure age_at_failure t "
    "times tbf time_between_failures time_in_service run_time running_time operating_time exposure mileage "
    "distance lower lower_time time_lower left start_time last_inspected"
)

RECORD = Schema(
    {
        "id": text,
        "type": text,
        "time": TIME,
        "upper": TIME,
        "event": state,
        "censored": state_of_censored,
        "entry": TIME,
        "count": COUNT,
        "unit": text,
        "level": AMOUNT,
        "threshold": POSITIVE,
        "time_unit": unit_name,
    },
    identity=("time",),
    aliases={
        "id": ID_ALIASES,
        "time": "age time_to_failure ttf",
        "event": "failed failure status",
        "censored": "suspended",
        "entry": "entry_age entry_time",
        "count": "quantity",
        "level": "wear reading",
    },
    usual={
        "id": USUAL_IDS,
        "type": USUAL_TYPES,
        "time": _USUAL_TIMES,
        "upper": "upper_time time_upper right end_time time2",
        "event": "state observed fail delta died event_observed failure_indicator",
        "censored": "is_censored right_censored",
        "entry": "truncation_time left_truncation",
        "count": "qty counts frequency freq number_of_units no_of_units number_in_state number_in_group "
        "n_units",
        "level": "degradation",
        "unit": "specimen serial serial_no serial_number",
    },
    tentative=("type", "upper", "time_unit"),
)
LOG = Schema(
    {"id": text, "type": text, "date": read_date, "event": text},
    identity=("id", "date", "event"),
    aliases={"id": ID_ALIASES},
    usual={
        "id": USUAL_IDS,
        "type": USUAL_TYPES,
        "date": "completed date_completed completion_date completed_date completed_on finish_date "
        "actual_finish "
        "event_date work_date wo_date failure_date date_done closed date_closed",
        "event": "event_type work_type wo_type order_type work_order_type job_type maintenance_type activity",
    },
)
