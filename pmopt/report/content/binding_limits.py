"""Which limit holds a plan back, in a sentence and a table."""

from collections.abc import Iterator, Sequence

import numpy as np

from pmopt.report import wording
from pmopt.report.blocks import Block, Table, Text
from pmopt.report.content.objective_scale import ObjectiveScale
from pmopt.selection.binding_limits import LimitUse
from pmopt.selection.comparison import Comparison
from pmopt.selection.problem.shutdown_rules import plural

# For each limit: its label in the table, the subject of a sentence about it, and the words for removing it.
_WORDS = {
    "budget": ("Budget", "money is", "With no limit on money"),
    "hours": ("Labour hours", "labour hours are", "With no limit on hours"),
    "crew": ("Jobs (crew)", "the number of jobs is", "With no limit on it"),
    "window": ("Window", "the window is", "With no window"),
    "shutdown": ("Shutdown hours", "the shutdown's length is", "With as long as the work takes"),
}


def _words(use: LimitUse) -> tuple[str, str, str]:
    if use.key != "people":
        return _WORDS[use.key]
    people = plural(use.name)
    return wording.capitalised(people), f"{people} are", "With enough of them"


def _tightest(limits: Sequence[LimitUse], value: float) -> LimitUse | None:
    """A longer shutdown eases every trade at once, so it is named only if no one trade gives half as much."""

    def gain(use: LimitUse) -> float:
        return abs((use.value_if_lifted or 0.0) - value) / (2 if use.key == "shutdown" else 1)

    return max((use for use in limits if use.holds_back), key=gain, default=None)


def limits_sentence(result: Comparison, scale: ObjectiveScale, with_gain: bool = True) -> str:
    limits, plan = result.limits, result.plan
    tightest = _tightest(limits, plan.value)
    if tightest is None:
        is_free = limits and all(use.holds_back is False for use in limits)
        return "No one limit holds the plan back: lifting any of them alone gains nothing." if is_free else ""
    _, subject, lifted = _words(tightest)
    if any(use.key == "budget" and use.holds_back is False for use in limits):
        verdict = f"Money is not the limit: {subject}."
    else:
        is_alone = all(use is tightest or use.holds_back is False for use in limits)
        verdict = f"{wording.capitalised(subject)} the {'limit' if is_alone else 'tightest limit'}."
    if not with_gain:
        return verdict
    reach = "be" if tightest.is_proven else "reach"
    cost = wording.money(tightest.cost_if_lifted, result.instance.currency)
    better, now = (scale.figure(value) for value in (tightest.value_if_lifted, plan.value))
    return f"{verdict} {lifted}, {scale.name} would {reach} {better} in place of {now}" + (
        f", for a spend of {cost}." if tightest.cost_if_lifted else "."
    )


def limits_texts(result: Comparison, scale: ObjectiveScale) -> list[Block]:
    # With its only limit removed, a measure just adds up over every part, which is of no use to a reader.
    with_gain = len(result.limits) > 1 or not result._problem.objective.is_index
    sentences = [limits_sentence(result, scale, with_gain), *_ruled_out(result)]
    return [Text(sentence, "advice") for sentence in sentences if sentence]


def limits_table(result: Comparison, scale: ObjectiveScale) -> list[Block]:
    if len(result.limits) < 2 or all(use.value_if_lifted is None for use in result.limits):
        return []
    rows = []
    for use in result.limits:
        gain = "no gain" if use.holds_back is False else _lifted(use, scale)
        rows.append([_words(use)[0], wording.number(use.limit), wording.number(use.used), gain])
    table = Table("Limits", ["Limit", "Allowed", "Used", f"{scale.heading} if lifted"], "<>>>", rows)
    return [table]


def _ruled_out(result: Comparison) -> Iterator[str]:
    """The components that have no action that this shutdown could take, even alone."""
    rules = result._problem.rules
    has_none = np.bincount(rules.owner[rules.allowed_actions], minlength=rules.size) == 0
    for bar, reason in (
        ("shutdown", "last longer than the shutdown"),
        ("people", "need more people than there are"),
    ):
        barred = np.unique(rules.context.actions.component[rules.bars.get(bar, False)])
        if parts := barred[has_none[barred]].tolist():
            yield f"These jobs {reason}: {rules.ids(parts)}."


def _lifted(use: LimitUse, scale: ObjectiveScale) -> str:
    is_sure = use.is_proven or use.value_if_lifted is None
    return scale.figure(use.value_if_lifted) + ("" if is_sure else " (unproven)")
