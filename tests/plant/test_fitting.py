import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pmopt


def records(lives, limit):
    return pd.DataFrame(
        {"id": "pump", "time": np.minimum(lives, limit), "event": (lives <= limit).astype(int)}
    )


@pytest.mark.parametrize(
    ("name", "counts", "scale", "shape", "likelihood"),
    [
        ("circuit_breaker", (4204, 204), 81.14733, 3.726745, -1244.8610),
        ("power_transformer", (1650, 318), 81.44324, 3.465972, -1698.2428),
    ],
)
def test_grid_assets_with_late_entry(reference, name, counts, scale, shape, likelihood):
    (fit,) = pmopt.fit(reference / "lifedata" / f"{name}.csv").fits
    assert (fit.records, fit.failures) == counts
    assert dict(fit.parameters) == pytest.approx({"scale": scale, "shape": shape}, rel=1e-6)
    assert fit.log_likelihood == pytest.approx(likelihood, abs=1e-4)


def test_censored_fits_equal_scipy():
    table = records(100 * np.random.default_rng(1).weibull(2.5, 200), 110)
    data = stats.CensoredData.right_censored(table["time"], table["event"] == 0)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert dict(pmopt.fit(table).fits[0].parameters) == pytest.approx(
        {"scale": scale, "shape": shape}, rel=1e-4
    )
    sigma, _, median = stats.lognorm.fit(data, floc=0)
    assert dict(pmopt.fit(table, "lognormal").fits[0].parameters) == pytest.approx(
        {"mu": np.log(median), "sigma": sigma}, rel=1e-4
    )


def test_exponential_closed_form_with_entry_and_counts():
    table = pd.DataFrame(
        {"Time": [10, 20, 30], "Failed": ["yes", "no", "yes"], "Entry": [0, 5, 10], "Count": [3, 2, 1]}
    )
    (fit,) = pmopt.fit(table, "exponential").fits
    assert fit.parameters["rate"] == pytest.approx(4 / 80)
    assert fit.intervals["rate"] == pytest.approx(4 / 80 * np.exp([-1.959964 / 2, 1.959964 / 2]), rel=1e-5)
    assert pmopt.fit(table, shape=1).fits[0].parameters["scale"] == pytest.approx(20)


def test_lognormal_with_late_entry_recovers_the_truth():
    random = np.random.default_rng(2)
    lives, entry = random.lognormal(3, 0.5, 8000), random.uniform(0, 30, 8000)
    (fit,) = pmopt.fit(
        records(lives, 45).assign(entry=entry)[lives > entry], "lognormal", confidence=0.999
    ).fits
    assert fit.intervals["mu"][0] < 3 < fit.intervals["mu"][1]
    assert fit.intervals["sigma"][0] < 0.5 < fit.intervals["sigma"][1]


def test_intervals_cover_about_as_often_as_they_say():
    random = np.random.default_rng(3)
    table = pd.concat(records(50 * random.weibull(2, 60), 60).assign(id=f"c{n}") for n in range(200))
    covered = [fit.intervals["shape"][0] < 2 < fit.intervals["shape"][1] for fit in pmopt.fit(table).fits]
    assert 0.90 <= np.mean(covered) <= 0.99


def test_gamma_process_equals_a_gamma_fit_of_equal_steps():
    rises = np.random.default_rng(4).gamma(1.5 * 2, 1 / 0.6, 80)
    table = pd.DataFrame(
        {
            "unit": np.repeat(["u", "v"], 40),
            "time": np.tile(np.arange(2, 82, 2), 2),
            "level": rises.reshape(2, 40).cumsum(axis=1).ravel(),
        }
    )
    shape, _, scale = stats.gamma.fit(rises, floc=0)
    result = pmopt.fit(table)
    assert dict(result.fits[0].parameters) == pytest.approx({"shape": shape / 2, "rate": 1 / scale}, rel=1e-5)
    assert len(result.plot().axes[0].lines[0].get_xdata()) == 80


def test_too_few_failures_and_a_doubtful_shape_are_said_plainly():
    one = pd.DataFrame({"id": "valve", "time": [5, 9, 12], "event": [1, 0, 0]})
    with pytest.raises(pmopt.InputError, match=r"too few failures.*`shape`"):
        pmopt.fit(one)
    assert pmopt.fit(one, shape=2).fits[0].parameters["scale"] == pytest.approx((25 + 81 + 144) ** 0.5)
    warnings = pmopt.fit(pd.concat([one, records(np.random.default_rng(5).exponential(10, 20), 99)])).warnings
    assert "valve was not fitted" in warnings[0]
    assert "includes 1, so PM may do nothing" in warnings[1]
    with pytest.raises(pmopt.InputError, match="no peak"):
        pmopt.fit(pd.DataFrame({"time": [7, 7, 7], "event": 1}))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_table_merges_into_an_instance(cli, write, suffix):
    write("records.csv", "id,time,event\n" + "".join(f"N4,{time},1\n" for time in (40, 55, 62, 70, 91)))
    (fit,) = cli("fit", "records.csv", "--out", f"lives.{suffix}", "--json").json["fits"]
    merged = pmopt.read("reactor", f"lives.{suffix}").components.numbers
    assert (merged["scale"][3], merged["shape"][3], merged["pm_cost"][3]) == pytest.approx(
        (fit["scale"], fit["shape"], 11863)
    )


def test_bad_records_name_their_cells(write):
    with pytest.raises(pmopt.InputError, match=r"row 3, column C \(entry\).*later than"):
        pmopt.fit(write("r.csv", "time,event,entry\n5,1,0\n4,1,6\n"))
    with pytest.raises(pmopt.InputError, match="needs a column `event`"):
        pmopt.fit(write("r.csv", "time,broke\n5,1\n4,0\n"))
