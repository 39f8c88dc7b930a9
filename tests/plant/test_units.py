from fractions import Fraction

import pytest

from pmopt.plant.units import parse_share_of_time, parse_unit

HOURS_IN = {
    1: ["h", "Hrs.", "running hours", "man-hours", "Stunden"],
    8: ["man-days"],
    730: ["months", "mths"],
    1000: ["kh", "1000 h", "x1000 hrs", "'000 hours", "thousands of hours", "10³ h"],
    8760: ["y", "years since overhaul", "a"],
}
PER_HOUR = {
    1: ["1/h", "/hr", "h-1", "h^-1", "h⁻¹", "failures per hour"],
    Fraction(1, 8760): ["per year", "p.a.", "1/a", "failures/yr"],
    Fraction(1, 10**5): ["%/1000 h"],
    Fraction(1, 10**6): ["FPMH", "per 10^6 h", "per 10⁶ hours", "/1E6 hr", "x10-6/h", "E-6/h"],
    Fraction(1, 10**9): ["FIT", "FITs", "per 1,000,000,000 hours", "per billion hours"],
}


@pytest.mark.parametrize(("table", "per"), [(HOURS_IN, False), (PER_HOUR, True)])
def test_times_and_rates(table, per):
    for size, spellings in table.items():
        for text in spellings:
            unit = parse_unit(text, among_words=True)
            assert (text, unit.family, unit.per, unit.size) == (text, "time", per, size)


@pytest.mark.parametrize(
    ("label", "spellings"),
    [
        ("GBP", ["£", "gbp", "£, 2026 prices", "£ per job", "£ incl. 10% fee"]),
        ("kGBP", ["£k", "k£", "£000", "£'000", "£000s", "GBPk", "thousand pounds"]),
        ("kEUR", ["kEUR", "TEUR", "EUR 1000", "k€"]),
        ("MEUR", ["M€", "€m", "Mio. €", "MEUR"]),
        ("EUR per hour", ["€/h"]),
        ("1,000 cycles", ["kilocycles", "kcycles"]),
        ("km", ["Kilometers"]),
    ],
)
def test_a_label_reads_back_as_its_unit(label, spellings):
    assert {parse_unit(text, among_words=True) for text in spellings} == {parse_unit(label)}
    assert str(parse_unit(label)) == label


@pytest.mark.parametrize("text", ["", "furlongs", "ms", "8 h shifts", "h/day", "hours or days"])
def test_what_is_not_one_unit(text):
    assert parse_unit(text, among_words=True) is None


def test_shares_of_time():
    assert [parse_share_of_time(text) for text in ("h/day", "hours per year", "h")] == [
        Fraction(1, 24),
        Fraction(1, 8760),
        None,
    ]
