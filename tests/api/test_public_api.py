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
    assert all(getattr(pmopt, name).__doc__ for name in pmopt.__all__)
