"""Programs written against a release keep working, and its files keep their meaning."""

import json

import pytest

from tests.released import surface


@pytest.fixture(params=sorted(surface.HERE.glob("release-*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_call_that_worked_still_does(released):
    functions = surface.functions()
    for name, before in released["functions"].items():
        now = functions[name]
        by_position = [each for each in before if "POSITIONAL" in each[1]]
        assert now[: len(by_position)] == by_position, name
        assert [each for each in before if each not in now] == [], name
        assert [each for each in now if each not in before and each[2] == "required"] == [], name


@pytest.mark.parametrize("part", [surface.attributes, surface.flags, surface.json_fields])
def test_no_name_is_gone(released, part):
    assert set(released[part.__name__]) - set(part()) == set()


def test_files_of_format_1_give_the_same_answers(released):
    assert surface.answers() == pytest.approx(released["answers"], rel=1e-7)
