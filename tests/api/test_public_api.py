import ast
import inspect
import subprocess
import sys

import pmopt


def test_results_show_as_tables_frames_and_figures():
    result = pmopt.solve(pmopt.read("reactor").at(time=80, budget=45_000), objective="reliability")
    assert list(result.to_frame()["id"]) == list(result.plan.actions)
    assert list(result.to_frame("comparison")["solver"])[:2] == ["dp", "none"]
    assert "steam generator" in result._repr_html_()
    assert "steam generator" in repr(result)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_rank_has_a_row_per_component():
    frame = pmopt.rank("reactor", ["birnbaum", "cicmi"])
    assert (list(frame.columns), tuple(frame.index)) == (["birnbaum", "cicmi"], pmopt.read("reactor").ids)
    assert list(pmopt.rank("reactor", "birnbaum", top=1).index) == ["N1"]


def test_every_public_name_is_documented():
    """From the source, since a dataclass makes up a docstring and a subclass may seem to inherit one."""
    for name in set(pmopt.__all__) - {"__version__"}:
        (definition,) = ast.parse(inspect.getsource(getattr(pmopt, name))).body
        assert ast.get_docstring(definition), name


def test_a_small_solve_loads_only_what_it_uses():
    script = "import sys, pmopt; str(pmopt.solve('reactor')); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, text=True
    ).stdout.split()
    unused = {
        "pmopt.scheduling",
        "pmopt.simulation",
        "pmopt.files.openpsa",
        "pmopt.selection.exact.portfolio",
    }
    assert "pmopt.selection.solve" in loaded
    assert not unused.intersection(loaded)


def test_every_public_name_can_be_had():
    assert all(getattr(pmopt, name) for name in pmopt.__all__)
    assert set(pmopt.__all__) <= set(dir(pmopt))
    assert not hasattr(pmopt, "slove")
