"""Sweeps of the decision, and results in a notebook."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from experiments import InputError, choose, figures, fit, load_scenario, run, solve, sweep
from tests.experiments.advice.test_doubt import AGES, CAPPED, PLAIN, rate


def test_the_advice_moves_with_the_carbon_price_and_an_idle_key_is_named():
    found = sweep({"vary": {"decision.carbon_price": [0, 10_000], "fleet.vehicles": [10, 20]}})
    table = found.table.drop_duplicates("point")
    assert table["advised_age"].round().tolist() == [17_696] * 2 + [18_143] * 2
    assert table["regret"].iloc[0] == pytest.approx(0, abs=1e-9) and table["regret"].iloc[2] > 1e-6
    assert [note for note in found.notes if "changes no" in note] == [
        "Varying fleet.vehicles changes no optimum and no advice."
    ]


def test_own_draws_give_a_point_a_row_and_the_same_answer_however_they_are_solved(wearout, tmp_path, monkeypatch):
    draws = pd.DataFrame(
        {"objectives.cost.failure": [0.5, 90.0, 400.0, 2500.5], "lifetime.scale": [800, 1500, 1000, 700]}
    )
    found = sweep({"scenario": PLAIN}, samples=draws)
    kept = choose(PLAIN).age
    regrets = [rate(kept, 100, *row) / rate(AGES, 100, *row).min() - 1 for row in draws.to_numpy()]
    assert found.table["regret"].tolist() == pytest.approx(regrets, abs=1e-4) and found.table["advised"][0] == "failure"
    assert not found.indices and any("Sobol indices do not apply" in note for note in found.notes)

    monkeypatch.setattr("experiments.studies.sweep.study.is_plain", lambda *_: False)
    draws.to_csv("draws.csv", sep=";", decimal=",")
    for _ in range(2):  # the second time from its checkpoint
        again = sweep({"scenario": PLAIN}, samples="draws.csv", out="out")
        pd.testing.assert_frame_equal(again.table, found.table, atol=1e-8, rtol=1e-6)
    assert len(sweep("out/results.json").table) == 4
    with pytest.raises(InputError, match=r"row 3 has no number for lifetime\.scale"):
        (tmp_path / "gap.csv").write_text("lifetime.shape,lifetime.scale\n3,900\n4,\n5,800\n")
        sweep({"scenario": PLAIN}, samples="gap.csv")


def test_the_map_shows_where_repairing_wins():
    """A repair that is nearly free beats replacing, and one as dear as a failure and a new part does not."""
    found = sweep({"scenario": PLAIN, "vary": {"objectives.cost.repair": [10, 500], "lifetime.shape": [2, 4]}})
    assert found.table["advised_kind"].tolist() == ["repair", "repair", "age", "age"]
    ax = figures.decision_map(found, ax=Figure().subplots())
    assert {line.get_label(): set(line.get_xdata()) for line in ax.lines} == {"repair": {10}, "age": {500}}


@pytest.fixture(scope="module")
def result():
    scenario = load_scenario(
        values={"fleet.vehicles": 4, "fit.resamples": 100, 'doubt."objectives.cost.failure"': [10, 90]}
    )
    return run(scenario, replications=2, engine="array")


def test_every_part_of_a_result_is_short_to_print_and_its_tables_are_frames(result):
    solution, long = result.solution, {}
    parts = [result, solution, result.simulation, result.advice, solution.main, result.simulation.policies[0]]
    for owner in parts:
        for name in [each.name for each in dataclasses.fields(owner)] + ["rules", "findings", "checks", "information"]:
            if (size := len(repr(getattr(owner, name, None)))) > 600:
                long[type(owner).__name__, name] = size
    assert long == {}
    assert solution.optima.to_frame().loc[("cost", "exact"), "age"] == solution.main.age
    assert solution.pareto.to_frame()["age"].tolist() == [each.age for each in solution.pareto]
    assert "<table" in result.simulation.policies._repr_html_() and len(result.advice.rules.to_frame()) > 1


@pytest.mark.parametrize(("size", "grid"), [((3.4, 3), 1), ((7, 6), 2)])
def test_labels_stay_apart_and_on_the_paper_in_a_column_and_in_a_grid(result, size, grid):
    charts = [figures.pareto_front, figures.rate_curve, figures.information_chart, figures.policy_chart]
    for first in range(0, 4, grid**2):
        figure = Figure(size, layout="constrained")
        for ax, chart in zip(np.ravel(figure.subplots(grid, grid)), charts[first:], strict=False):
            chart(result, ax=ax)
        figure.draw_without_rendering()
        boxes = []
        for ax in figure.axes:
            low, high = sorted(ax.get_xlim())
            ticks = [each for each in ax.get_xticklabels() if low <= each.get_position()[0] <= high]
            texts = [ax._left_title, ax.xaxis.label, ax.yaxis.label, *ticks, *filter(None, [ax.get_legend()])]
            boxes += [box for each in texts if (box := each.get_window_extent()).width]
        assert not [1 for place, box in enumerate(boxes) for other in boxes[:place] if box.overlaps(other)]
        assert all(box.x0 >= -1 and box.x1 <= figure.bbox.x1 + 1 for box in boxes)


def test_a_result_plots_itself_and_saves_its_figures_for_print(tmp_path):
    found = solve(PLAIN)
    assert "Difference" in found.plot(Figure().subplots()).get_ylabel()
    found.save(tmp_path, figures=["svg", "pdf"])
    assert {each.read_bytes()[:5] for each in (tmp_path / "figures").iterdir()} == {b"<?xml", b"%PDF-"}


def test_fit_says_why_the_other_commands_name_another_family():
    lives = stats.lognorm(0.4, scale=1000).ppf((np.arange(30) + 0.5) / 30)
    assert (
        solve({"objectives": PLAIN["objectives"], "fit": {"resamples": 100}}, lives).case.fit.distribution == "weibull"
    )
    found = fit(lives)
    assert found.distribution == "lognormal" and any("keep to the weibull" in note for note in found.notes)


def test_a_sweep_of_a_limit_marks_where_no_rule_or_not_the_usual_one_keeps_it():
    found = sweep({"scenario": CAPPED, "vary": {"decision.limits.gwp": [0.05, 0.09, 0.2]}})
    table = found.table.drop_duplicates("point")
    assert table["advised_kind"].tolist() == ["none", "age", "age"]
    assert table["regret"].isna().tolist() == [True, True, False] and "no rule keeps the limits" in " ".join(
        found.notes
    )
