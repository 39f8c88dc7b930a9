"""Values worked out by enumerating the bundled instances."""

import pytest

import pmopt

EIGHT = {
    "birnbaum": (0.674892, 0.141816, 0.016954),
    "structural": (0.3515625, 0.1171875, 0.0234375),
    "criticality": (0.338832, 0.072913, 0.009772),
    "fussell-vesely": (0.502054, 0.133997, 0.019046),
    "raw": (2.033688, 1.215497, 1.024708),
    "rrw": (1.512475, 1.078647, 1.009869),
    "dim": (0.373420, 0.080355, 0.010770),
    "dim-uniform": (0.393950, 0.082781, 0.009897),
    "cmri": (0.534195, 0, 0.013420),
    "cmri-up": (0.722497, 0, 0.018150),
}


def values(name, measure, **situation):
    return pmopt.rank(pmopt.read(name).at(**situation), measure)[measure]


@pytest.mark.parametrize("measure", EIGHT)
def test_classical(measure):
    assert tuple(values("eight", measure)[["C1", "C2", "C5"]]) == pytest.approx(EIGHT[measure], abs=6e-7)


def test_cmp():
    assert list(values("eight", "cmp", failed="C1")) == pytest.approx(
        [0, 0.188302, 0.182654, 0.925363, 0.022512, 0.021305, 0.019958, 0.018484], abs=6e-7
    )
    assert list(values("eight", "cmp")) == pytest.approx(
        [0, 0, 0, 0, 0.013420, 0.012700, 0.011898, 0.011019], abs=6e-7
    )
    frame = pmopt.rank(
        pmopt.read("eight").at(crew=None), "cmp-count", at_once=True, interchangeable="C4,C3,C5"
    )
    assert list(frame["cmp-count"]) == [1, 6, 6, 1, 7, 7, 7, 7]
    assert frame.attrs["reliability"] == pytest.approx(0.5082825417, abs=1e-10)
    assert len(frame.attrs["at_once"]) == 3
    assert frame.attrs["placement"] == {"C3": "C4", "C4": "C3", "C5": "C5"}


@pytest.mark.parametrize(
    ("measure", "time", "failed", "expected"),
    [
        ("cicmi", 80, "N1", [124453.26, 144215.87, 152913.69, 136336.32, 140549.18, 152913.69]),
        ("cicmi-cutset", 80, "N1", [58699.22, 67729.13, 70024.47, 63358.52, 65990.81, 71642.10]),
        ("cicmi-multi", 80, "N1", [85668.17, 100305.30, 110748.39, 96313.20, 97730.14, 93296.02]),
        ("cicmi", 100, "N3", [91625.14, 0, 128784.25, 104835.88, 114724.09, 128784.25]),
    ],
)
def test_cicmi(measure, time, failed, expected):
    ours = values("reactor", measure, time=time, failed=failed)[["N2", "N3", "N4", "N5", "N7", "N9"]]
    assert list(ours) == pytest.approx(expected, abs=0.006)


def test_lim():
    frame = pmopt.rank("wear4", "lim", threshold=10)
    assert frame.attrs["mean_residual_life"] == pytest.approx(17.88656, abs=6e-6)
    assert list(frame["lim"]) == pytest.approx([0.44656, 6.41368, 3.89875, 0.32170], abs=6e-6)
    assert list(frame["cost_effective"]) == [False, True, True, False]
    assert pmopt.rank("wear4", "lim", group="C2,C3")["lim"].iloc[0] == pytest.approx(6.420, abs=6e-4)
    assert set(pmopt.solve("wear4").plan.actions) == {"C2", "C3"}
    for levels, expected in (
        ((), (2.684, 3.067)),
        ((18.03, 14.99), (2.847, 1.938)),
        ((15.91, 24.16), (1.092, 4.835)),
    ):
        plant = pmopt.read(
            "wear2", components=[{"id": f"C{k}", "level": level} for k, level in enumerate(levels, 1)]
        )
        assert tuple(pmopt.rank(plant, "lim")["lim"]) == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("conveyor", {"CGBX": 0.050136, "CBEL": 0.015780, "CDDR": 0.013378}),
        ("tree4", {"A": 0.004703, "B": 0.032920, "C": 0.027590, "D": 0.034488}),
        ("tree4-standby", {"A": 0.004813, "B": 0.032682, "C": 0.054288, "D": 0.042668}),
        ("tree4-repair", {"A": 0.0025780, "B": 0.0079854, "C": 0.0261306, "D": 0.0076734}),
    ],
)
def test_cei(name, expected):
    assert values(name, "cei")[list(expected)].to_dict() == pytest.approx(expected, abs=6e-7)
