"""Numbers and situations in words."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from decimal import ROUND_CEILING, Context

import numpy as np

from pmopt.errors import counted, listed
from pmopt.plant.instance import Instance
from pmopt.plant.views import Part
from pmopt.selection.problem.amounts import exact
from pmopt.selection.problem.plan import Plan
from pmopt.selection.problem.shutdown_rules import team
from pmopt.turnaround.jobs import EVERYONE

_UPWARD = Context(prec=13, rounding=ROUND_CEILING)
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def printable(text: str) -> str:
    """Names from a file must not move the cursor, colour the terminal or reverse the line."""
    return _UNPRINTABLE.sub(lambda match: " " if match[0] in "\t\n\r" else "\ufffd", text)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_unit(heading: str, unit: str) -> str:
    return f"{heading} ({unit})" if unit else heading


def number(value: float | None, digits: int = 6) -> str:
    if value is None or math.isnan(value):
        return "-"
    if 1e4 <= abs(value) < 1e15:
        return f"{value:,.2f}".removesuffix(".00") if digits >= 6 else f"{value:,.0f}"
    return f"{value:,.{max(digits, 4) if abs(value) >= 1000 else digits}g}"


def money(amount: float | None, currency: str = "") -> str:
    return "-" if amount is None else f"{amount:,.13g} {currency}".rstrip()


def budget(amount: float | None, currency: str = "") -> str:
    """Rounded up, so that the figure still buys its plan when it is typed back in."""
    return money(None if amount is None else float(_UPWARD.plus(exact(amount))), currency)


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return "-"
    if abs(share) < 1e-11:
        return "0%"
    return f"{share:.1%}" if abs(share) >= 0.001 else f"{100 * share:.1g}%"


def relative_loss(loss: float, best: float) -> float:
    """As a share of the best value. A loss against a best value of 0 has no such share."""
    if best:
        return loss / abs(best)
    return math.nan if loss else 0.0


def chance(works: float | None, fails: float | None, digits: int = 6) -> str:
    if works is None or fails is None:
        return ""
    if 0 < fails < 1e-5:
        return f"1 - {fails:.3g}"
    return f"{works:.{digits}f}" if works > 1e-3 else f"{works:.3g}"


def availability(plan: Plan) -> str:
    return chance(plan.availability, plan.unavailability, 7)


def risk(probability: float | None) -> str:
    if probability is None:
        return ""
    if 0 < probability < 1e-3:
        return f"{probability:.3e}"
    return f"{probability:.4g}" if probability < 0.99 else f"{probability:.7g}"


def people(given: Mapping[str, int] | int | None) -> str:
    if given is None:
        return "none"
    teams = {EVERYONE: given} if isinstance(given, int) else given
    return ", ".join(team(trade, count) for trade, count in teams.items())


def ids_or_count(ids: Collection[str], most: int) -> str:
    return listed(list(ids)) if len(ids) <= most else counted(len(ids), "component")


def span(time: float, unit: str) -> str:
    return f"{time:,.10g} {unit.removesuffix('s') if time == 1 else unit}".rstrip()


def duration(length: float, instance: Instance) -> str:
    """A job's length, in hours if its unit is known."""
    is_known = instance.time_unit and instance.units.knows_work_time
    return span(length * float(instance.units.work_hours), "hours") if is_known else money(length)


def life(part: Part) -> str:
    """A component's lifetime model, in calendar time."""
    if part.life is None:
        return "not given"
    parameters = (f"{key} {number(value, 4)}" for key, value in part.life.parameters.items())
    return f"{part.life.model}: {', '.join(parameters)}"


def all_new(instance: Instance) -> str:
    """A sentence for the headline, if nothing tells how worn the plant is."""
    parts = instance.components
    if instance.situation.time or not parts.wears.any() or np.any(parts.wears & parts.has_age):
        return ""
    return " But no part that wears has an age or a date, so all are taken as new. Add `age` or `last_pm`."


def situation(instance: Instance, without: tuple[str, ...] = ()) -> str:
    told = "; ".join(phrase for key, phrase in _phrases(instance) if key not in without)
    return f"{instance.name or 'Instance'}: {told}" if told else instance.name


def _phrases(instance: Instance) -> Iterator[tuple[str, str]]:
    """Each key of the situation that is set, with a phrase for it."""
    now = instance.situation
    if instance.components.renewals is not None and not now.time:
        yield "time", f"on {now.today or date.today()}"
    else:
        yield "time", f"time {money(now.time, instance.time_unit)}"
    if now.failed:
        yield "failed", f"{listed(now.failed)} failed{' (minimal repair)' if now.repair == 'minimal' else ''}"
    window = duration(now.window, instance) if isinstance(now.window, float) else now.window
    phrases = {
        "out_of_service": f"{listed(now.out_of_service)} out of service",
        "stopped": "stopped",
        "standby": f"spares {now.standby if isinstance(now.standby, str) else f'ageing at {now.standby}'}",
        "budget": f"budget {money(now.budget, instance.currency)}",
        "crew": f"crew {now.crew}",
        "hours": f"{money(now.hours)} labour hours",
        "window": f"window {window}",
        "shutdown": f"a shutdown of {span(now.shutdown or 0.0, 'hours')}",
        "people": people(now.people),
        "must": f"must {listed(now.must, 4)}",
        "skip": f"skip {listed(now.skip, 4)}",
        "nearby": "nearby only",
        "one_at_a_time": "one job at a time",
        "mission": f"mission {span(now.mission or 0.0, instance.time_unit)}",
    }
    yield from ((key, phrases[key]) for key in now.changed_among(phrases) if phrases[key])
    if fixed := int((~instance.components.maintainable).sum()):
        yield "table", f"{counted(fixed, 'event')} cannot be maintained"
