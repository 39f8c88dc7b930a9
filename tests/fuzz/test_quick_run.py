import pytest

from pmopt.selection.problem import plan
from tests.fuzz.questions import CASES_PER_PLANT, Wrong, case


def run_plant(number):
    for each in range(number * CASES_PER_PLANT, (number + 1) * CASES_PER_PLANT):
        case(each)[1]()


@pytest.mark.parametrize("number", range(40))
def test_every_answer_equals_enumeration(number):
    run_plant(number)


def test_a_float_round_trip_of_money_is_caught(monkeypatch):
    monkeypatch.setattr(plan, "covering", float)
    with pytest.raises(Wrong):
        for number in range(40):
            run_plant(number)
