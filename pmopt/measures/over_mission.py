"""Importance averaged over the mission, with proof tests and repairs. Every spare is taken to run."""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pmopt.arrays import Floats, ratio
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.plant.proof_tests.aim import as_tested_today
from pmopt.plant.repairs import Repairs

MEANS = ("mean-birnbaum", "mean-criticality")


class _Means(NamedTuple):
    birnbaum: Floats
    criticality: Floats


_known: WeakKeyDictionary[Instance, _Means] = WeakKeyDictionary()


def _means(asked: DecisionContext) -> _Means:
    if asked.instance not in _known:
        instance = replace(as_tested_today(asked.instance), spares=None)
        context = DecisionContext(instance, asked.purpose, constants={})
        repairs = Repairs(context)
        rule = repairs.time_rule(np.ones(context.size, dtype=np.bool_))
        p, q = (chances[:, : context.size] for chances in repairs.chances_at(*rule))
        _, down, birnbaum = context.structure.evaluate(p, q)
        _known[asked.instance] = _Means(
            rule.weights @ birnbaum, ratio(rule.weights @ (birnbaum * q), rule.weights @ down)
        )
    return _known[asked.instance]


def mean_birnbaum(context: DecisionContext) -> Floats:
    return _means(context).birnbaum


def mean_criticality(context: DecisionContext) -> Floats:
    """The share of the average probability of failure on demand that would go if the part never failed."""
    return _means(context).criticality
