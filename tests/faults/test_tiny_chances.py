"""Parts that are so nearly sure to fail that their chance of failure is 1.0 as a float."""

from pathlib import Path

import pytest

import pmopt


@pytest.mark.parametrize("solver", ["auto", "bnb"])
def test_supplies_are_told_apart_by_their_reliability(solver):
    plan = pmopt.solve(
        Path(__file__).parent / "answers/supplies-tiny.yaml", solver=solver, compare=False
    ).plan
    assert plan.status == "optimal"
    assert plan.value == pytest.approx(2.06e-36, rel=3e-3, abs=0)
