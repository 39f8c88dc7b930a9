import signal
import tracemalloc

import numpy as np
import psutil
import pytest

import pmopt
from pmopt.simulation.events import Strategies, simulate_runs
from pmopt.simulation.model import RunSettings, plant_of

STUDY = {"instance": "compressors", "crew": (0, 3), "runs": 4000}


def test_the_bundled_example_has_a_best_crew_inside_its_range():
    result = pmopt.simulate("compressors")
    assert (result.best_crew, result.rows[-1].crew, result.is_clear) == (2, 8, True)
    assert result.runner_up.cost_above_best.se < result.runner_up.cost.se


def test_standard_errors_equal_those_of_the_single_runs():
    plant = plant_of(pmopt.read("compressors"), RunSettings(120.0, False, False, False), set(), False)
    costs = simulate_runs(
        plant, Strategies(np.zeros(2, dtype=np.int64), np.array([0, 2]), np.zeros((2, 9))), 0, 0, 5000
    )[:, :, 4:].sum(axis=2)
    none, two = pmopt.simulate("compressors", crew=[0, 2], runs=5000).rows
    assert two.cost == pytest.approx((costs[:, 1].mean() + 22_000, costs[:, 1].std(ddof=1) / 5000**0.5))
    assert none.cost_above_best.se == pytest.approx(np.diff(costs).std(ddof=1) / 5000**0.5)


def test_a_close_contest_is_said_and_precision_settles_it():
    settings = {"crew": [1, 2], "crew_cost": 15_000, "runs": 50}
    close = pmopt.simulate("compressors", **settings)
    assert (close.is_clear, "cannot be told" in close.warnings[0]) == (False, True)
    settled = pmopt.simulate("compressors", precision=True, **settings)
    assert (settled.is_clear, 50 < settled.runs < 200_000) == (True, True)
    assert pmopt.simulate("compressors", precision=True, max_runs=120, **settings).runs == 120


def test_thresholds_are_searched_or_set_per_component():
    rows = pmopt.simulate("eight", crew=[1, 2], min_age=(0, 6, 3), runs=200).rows
    assert [(row.min_age, row.crew) for row in rows] == [(age, crew) for age in (0, 3, 6) for crew in (1, 2)]
    own = pmopt.read("eight", components=[{"id": f"C{k}", "min_age": 3} for k in range(1, 9)])
    assert pmopt.simulate(own, crew=2, runs=200).rows[0].pm_actions == rows[3].pm_actions


def test_the_reactor_has_repair_times_and_needs_a_horizon():
    with pytest.raises(pmopt.InputError, match="`horizon`"):
        pmopt.simulate("reactor")
    assert 0.9 < pmopt.simulate("reactor", horizon=2000, crew=0, runs=200).rows[0].availability.mean < 1


@pytest.mark.parametrize(
    "settings", [{"horizon": 1e12}, {"runs": 10**12}, {"horizon": 1e5, "repair": "minimal"}]
)
def test_what_cannot_finish_is_refused_with_an_estimate(settings):
    with pytest.raises(pmopt.InputError, match=r"about \S+ failures.*estimated \S+ hours"):
        pmopt.simulate("compressors", **settings)


def test_memory_does_not_grow_with_the_runs():
    peaks = []
    for runs in (2, 4000, 100_000):
        tracemalloc.start()
        pmopt.simulate("eight", crew=0, runs=runs)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]


def test_an_interrupt_reports_the_runs_finished():
    result = pmopt.simulate(
        "eight", crew=0, runs=10**6, progress=lambda *_: signal.raise_signal(signal.SIGINT)
    )
    assert 0 < result.runs < 10**6
    assert "Interrupted" in result.warnings[0]
    assert result.rows == pmopt.simulate("eight", crew=0, runs=result.runs).rows


def test_workers_change_no_digit():
    assert pmopt.simulate(**STUDY, workers=3).rows == pmopt.simulate(**STUDY).rows


def test_a_cluster_that_loses_a_worker_changes_no_digit():
    distributed = pytest.importorskip("distributed")
    alone, killed = pmopt.simulate(**STUDY | {"runs": 20_000}), []
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:

        def kill_one(done, total):
            if not killed:
                killed.append(done)
                psutil.Process(cluster.workers[0].pid).kill()

        spread = pmopt.simulate(
            **STUDY | {"runs": 20_000}, scheduler=cluster.scheduler_address, progress=kill_one
        )
        runs = pmopt.bench(["reactor"], ["dp", lambda _: ["N3"]], scheduler=cluster.scheduler_address).runs
    assert killed[0] < 10_000
    assert spread.rows == alone.rows
    assert [run.status for run in runs] == ["optimal", "feasible"]


def test_an_outage_costs_the_outage_cost_where_no_system_cost_is_given():
    def study(first, second, **keys):
        rows = [{"id": "a", **first}, {"id": "b", **second}]
        rows = [row | {"scale": 10, "shape": 3, "pm_cost": 5, "repair_cost": 6} for row in rows]
        return pmopt.simulate(
            pmopt.read(components=rows, structure="series(a, b)", **keys), horizon=50, runs=200
        )

    priced = study({"system_cost": 900}, {"system_cost": 900}, outage_cost=1)
    assert (priced.best_crew, study({}, {}).best_crew) == (1, 0)
    for first in ({}, {"system_cost": 900}):
        result = study(first, {}, outage_cost=900)
        assert result.rows == priced.rows
        assert "`outage_cost` of 900" in result.instance.assumptions[-1]
