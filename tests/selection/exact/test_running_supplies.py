"""Shared supplies in a plant that must keep running, where the supplies themselves get no work."""

import random
from contextlib import ExitStack
from unittest.mock import patch

from tests import shapes
from tests.fuzz import plants, questions
from tests.fuzz.hidden import ShapedHiddenPlant
from tests.fuzz.searches import noting_searches


class RunningPlant(ShapedHiddenPlant):
    def _situation(self):
        now = super()._situation() | {"stopped": False, "one_at_a_time": False, "skip": self.ids[:4]}
        return now | {"must": [name for name in now.get("must", ()) if name not in now["skip"]][:1]}


def searches_for(seed):
    with patch.object(plants, "SHAPES", [(shapes.of_supplies, ("reliability",))]):
        plant, chance, searches = RunningPlant(seed), random.Random(seed), set()
    with ExitStack() as stack, noting_searches(searches):
        for module, values in plant.limits(chance).items():
            stack.enter_context(patch.multiple(module, **values))
        for _ in range(3):
            questions.solve(plant, "auto", chance)
    return searches


def test_the_search_for_supplies_equals_enumeration():
    assert sum("shared supplies" in searches_for(seed) for seed in range(8)) >= 3
