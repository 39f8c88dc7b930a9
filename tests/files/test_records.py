"""Life tables and work-order logs, as people keep them."""

import datetime
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pmopt
from pmopt.files import bundled

RECORDS = Path(__file__).parent / "faults" / "records"


def weibull_by_scipy(**data):
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(**data), floc=0)
    return pytest.approx({"scale": scale, "shape": shape}, rel=2e-4)


def said(result, words):
    return any(words in sentence for sentence in result.assumptions)


@pytest.mark.parametrize(("name", "scale", "shape"), [("hours", 1982.8, 1.422), ("qty", 1211.7, 1.879)])
def test_usual_headings(name, scale, shape):
    (fit,) = pmopt.fit(RECORDS / f"{name}.csv").fits
    assert (round(fit.parameters["scale"], 1), round(fit.parameters["shape"], 3)) == (scale, shape)


def test_hours_beside_an_age_are_pointed_out():
    assert said(pmopt.fit(RECORDS / "age-beside-hours.csv"), 'columns={"Operating Hours": "time"}')
    result = pmopt.fit(RECORDS / "age-beside-hours.csv", columns=["Operating Hours=time"])
    assert (round(result.fits[0].parameters["scale"]), result.time_unit) == (3642, "hours")


def test_a_small_dip_in_wear_is_noise_and_a_fall_is_not(write):
    result = pmopt.fit(RECORDS / "noisy-wear.csv")
    assert result.fits[0].parameters["shape"] / result.fits[0].parameters["rate"] == pytest.approx(0.010375)
    assert said(result, "row 4")
    with pytest.raises(pmopt.InputError, match=r"row 4.*falls far"):
        pmopt.fit(write("r.csv", "time,level\n1,1\n2,2\n3,0.3\n"))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("life", ["weibull", "lognormal", "exponential"])
def test_a_fitted_life_keeps_its_unit(cli, suffix, life):
    flags = "fit", RECORDS / "in-years.csv", "--life", life, "--json"
    cli(*flags, "--out", f"lives.{suffix}")
    (in_hours,) = cli(*flags, "--time-unit", "hours").json["fits"]
    merged = pmopt.read(RECORDS / "plant-in-hours.csv", f"lives.{suffix}")
    key = {"weibull": "scale", "lognormal": "mu", "exponential": "rate"}[life]
    assert (merged.time_unit, merged.components.numbers[key][0]) == (
        "hours",
        pytest.approx(in_hours[key], rel=1e-6),
    )
    assert life != "weibull" or round(in_hours["scale"] / 8760, 2) == 1.46


@pytest.mark.parametrize(
    "table",
    [
        "Kilometers,Failure Mode,Censoring Indicator\n9,a,Failed\n5,b,Failed\n7,Censored,Censored\n",
        "Time to failure (days);Outcome\n9;F\n5;F\n7;S\n",
        "Run Time,censored\n9,0\n5,0\n7,1\n",
        "Months,Result,Freq,Site\n9,failure,1,x\n5,failure,1,y\n7,Suspended,1,z\n",
    ],
)
def test_states_go_by_any_heading(write, table):
    assert dict(pmopt.fit(write("r.csv", table)).fits[0].parameters) == weibull_by_scipy(
        uncensored=[9, 5], right=[7]
    )


def test_a_flag_that_could_mean_either_is_asked_about(write):
    with pytest.raises(pmopt.InputError, match=r'"cens": "event"}` or `columns={"cens": "censored"'):
        pmopt.fit(write("r.csv", "hours,cens\n9,0\n5,0\n7,1\n"))


@pytest.mark.parametrize("seed", range(4))
def test_interval_fits_equal_scipy(seed):
    lives = 100 * np.random.default_rng(seed).weibull(2.2, 60)
    exact, seen = lives[:8], lives[8:]
    lower = np.minimum(seen // 40 * 40, 120)
    failed = seen < 120
    table = pd.DataFrame(
        {
            "time": [*exact, *lower],
            "upper": [*[None] * 8, *np.where(failed, lower + 40, np.nan)],
            "event": [*[1] * 8, *failed.astype(int)],
        }
    )
    between = lower[failed & (lower > 0)]
    data = {
        "uncensored": exact,
        "left": [40] * int((lower == 0).sum()),
        "right": lower[~failed],
        "interval": np.c_[between, between + 40],
    }
    assert dict(pmopt.fit(table).fits[0].parameters) == weibull_by_scipy(**data)
    sigma, _, median = stats.lognorm.fit(stats.CensoredData(**data), floc=0)
    assert dict(pmopt.fit(table, "lognormal").fits[0].parameters) == pytest.approx(
        {"mu": math.log(median), "sigma": sigma}, rel=2e-4
    )
    mean = stats.expon.fit(stats.CensoredData(**data), floc=0)[1]
    assert pmopt.fit(table, "exponential").fits[0].parameters["rate"] == pytest.approx(1 / mean, rel=2e-4)
    assert pmopt.fit(table, shape=1).fits[0].parameters["scale"] == pytest.approx(mean, rel=2e-4)


def test_inspection_tables_with_two_columns_of_hours(write):
    write(
        "r.csv",
        "Hours L,Hours U,Kind,Count\n0,10,Left,2\n10,20,Interval,5\n20,30,Interval,3\n30,30,Right,4\n",
    )
    expected = weibull_by_scipy(left=[10] * 2, interval=[[10, 20]] * 5 + [[20, 30]] * 3, right=[30] * 4)
    assert dict(pmopt.fit("r.csv").fits[0].parameters) == expected
    with pytest.raises(pmopt.InputError, match="no peak"):
        pmopt.fit(write("r.csv", "time,upper,event\n10,20,1\n10,20,1\n"))


def test_no_failures_give_a_lower_bound(cli, write):
    write("r.csv", "time,event,count\n300,0,1\n200,0,4\n")
    (fit,) = cli("fit", "r.csv", "--shape", 2, "--json", "--out", "r.png").json["fits"]
    assert (fit["scale"], fit["is_bound"], fit["survivors"]) == (pytest.approx(500), True, 5)
    assert "0 failures and 5 survivors" in " ".join(cli("fit", "r.csv", "--shape", 2).out.split())
    assert "--shape" in cli("fit", "r.csv").err


def test_times_that_only_rise_may_be_cumulative():
    assert said(pmopt.fit(pd.DataFrame({"id": "a", "time": [5, 9, 20], "event": 1})), "cumulative")
    assert not said(pmopt.fit(pd.DataFrame({"id": "a", "time": [9, 5, 20], "event": 1})), "cumulative")


def test_a_log_equals_scipy_on_the_lives_that_it_implies():
    start = datetime.date(2020, 1, 1)
    records = [
        *(
            ("a", "pump", day, event)
            for day, event in (
                (0, "installed"),
                (100, "Breakdown"),
                (130, "inspection"),
                (250, "PM"),
                (250, "CM"),
            )
        ),
        *(
            ("b", "PUMP", day, event)
            for day, event in ((400, "failure"), (20, "failure"), (90, "Overhaul"), (900, "PM"))
        ),
        ("c", "fan", 10, "replaced"),
    ]
    log = pd.DataFrame(records, columns=["id", "type", "date", "event"])
    log["date"] = [start + datetime.timedelta(days) for days in log["date"]]
    result = pmopt.fit(log, by="type", today=start + datetime.timedelta(500), time_unit="days")
    (fit,) = result.fits
    assert dict(fit.parameters) == weibull_by_scipy(uncensored=[100, 150, 310], right=[250, 70, 100])
    assert result.to_frame()[["id", "age"]].to_numpy().tolist() == [["a", 250], ["b", 100]]
    assert all(said(result, words) for words in ("'inspection' (1)", "1 record dated after", "same day"))
    assert "fan was not fitted" in result.warnings[0]


def test_from_the_log_to_a_plan(cli, write):
    register, log = bundled.path_of("waterworks", ".csv"), bundled.path_of("waterworks", "-log.csv")
    fits = cli("fit", log, "--by", "type", "--today", "2027-01-04", "--out", "lives.csv", "--json").json[
        "fits"
    ]
    scale = next(fit["scale"] for fit in fits if fit["id"] == "Dosing pump")
    write("usage.csv", "id,usage\nP-210B,0.5\n")
    merged, own = (
        pmopt.read(*files).at(today="2027-01-04").components
        for files in ((register, "usage.csv", "lives.csv"), (register,))
    )
    assert merged.numbers["age"] == pytest.approx(own.numbers["age"])
    assert merged.numbers["scale"][merged.index["P-210B"]] == pytest.approx(scale / 8760)
    flags = (
        "--today",
        "2027-01-04",
        "--stopped",
        "--budget",
        "60k",
        "--mission",
        "1y",
        "--objective",
        "reliability",
    )
    assert cli("solve", register, "lives.csv", *flags, "--json").json["plan"]["status"] == "optimal"
