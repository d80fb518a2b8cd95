"""Designs, the tidy table, and Sobol indices."""

import numpy as np
import pytest
from scipy import stats

from experiments import InputError, sweep
from experiments.inputs.study import load_study
from experiments.studies.sweep.designs import design_points, indices_of, saltelli_shares
from tests.cases import PUMP, weibull_rate


def test_a_grid_crosses_values_and_policies_into_a_tidy_table():
    vary = {"lifetime": {"shape": [0.9, 3]}, "T": {"low": 1000, "high": 3000, "steps": 3}}
    table = sweep({"scenario": PUMP, "vary": vary, "policies": ["failure", "age:{T}"]}).table
    assert len(table) == 2 * 3 * 2 and set(table["engine"]) == {"array"}
    assert table["optimal_age"].isna().tolist() == [True] * 6 + [False] * 6
    for row in table.to_dict("records"):
        truth = weibull_rate(row["lifetime.shape"], 5000, np.inf if row["policy"] == "failure" else row["T"], 400, 2500)
        assert row["predicted"] == pytest.approx(truth, rel=1e-8)
        assert abs(row["estimate"] - truth) < row["high"] - row["low"]  # 4.5 standard errors


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_a_space_filling_design_puts_one_point_in_each_stratum(design):
    vary = {
        "a.range": {"low": -4, "high": 4},
        "a.log": {"low": 1, "high": 1e4, "log": True},
        "a.normal": stats.norm(5, 2),
        "a.named": {"distribution": "exponential", "scale": 3},
    }
    points = design_points(load_study({"design": design, "points": 16, "vary": vary}))
    shares = {
        "a.range": lambda x: (x + 4) / 8,
        "a.log": lambda x: np.log10(x) / 4,
        "a.normal": stats.norm(5, 2).cdf,
        "a.named": stats.expon(scale=3).cdf,
    }
    for key, share in shares.items():
        assert sorted(int(16 * share(point[key])) for point in points) == list(range(16))


def test_indices_of_the_ishigami_function():
    """Ishigami and Homma (1990), with a = 7 and b = 0.1."""
    x = np.pi * (2 * saltelli_shares(3, 4096, seed=1) - 1).T
    found = indices_of(np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2, 3, seed=1)
    for index, alone, total in zip(found, (0.3139, 0.4424, 0), (0.5576, 0.4424, 0.2437), strict=True):
        assert (index.first_order.estimate, index.total.estimate) == pytest.approx((alone, total), abs=0.02)
        assert index.total.low < total < index.total.high


def test_an_input_that_cannot_move_the_optimum_gets_no_share(tmp_path):
    vary = {"lifetime.scale": {"low": 3000, "high": 7000}, "objectives.cost.use": {"low": 0, "high": 5}}
    result = sweep({"scenario": PUMP, "vary": vary, "points": 8, "indices": 128}, out=tmp_path)
    for output in ("optimal_age", "saving"):
        totals = [index.total.estimate for index in result.indices["cost"][output].values()]
        assert totals == pytest.approx([1, 0], abs=0.05)
    assert {"sweep.csv", "sobol_indices.csv", "report.html"} <= {path.name for path in tmp_path.iterdir()}
    assert sweep(tmp_path / "results.json").table.equals(result.table)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({"vary": {}}, "nothing varies"),
        ({"vary": {"lifetime.shap": [1, 2]}}, "did you mean 'shape'"),
        ({"vary": {"lifetime.shape": [1, -2]}}, "at lifetime.shape = -2: lifetime.shape must be above 0"),
        ({"vary": {"lifetime.shape": 3}}, "lifetime.shape: give a list"),
        ({"vary": {"lifetime.shape": {"low": 3, "hihg": 4}}}, "did you mean 'high'"),
        ({"vary": {"lifetime.shape": {"low": 3, "high": 2}}}, "high must be above 3"),
        ({"vary": {"T": [1, 2]}}, "nor used in a policy"),
        ({"vary": {"T": [1, 2]}, "policies": ["age:{U}"]}, "unknown placeholder 'U'"),
        ({"vary": {"T": [1e-9]}, "policies": ["age:{T}"]}, "limit"),
        ({"vary": {"low": [1]}, "policies": ["age:{low}"]}, "name of a column"),
        ({"vary": {"lifetime.shape": [1]}, "design": "sobol", "points": 100}, "power of 2.*128"),
        ({"vary": {"lifetime.shape": list(range(400)), "lifetime.scale": list(range(400))}}, "160,000 points"),
        ({"vary": {"lifetime.shape": [1]}, "replicatoins": 3}, "did you mean 'replications'"),
        ({"vary": {"simulation.seed": [1, 2]}}, "cannot vary"),
        ({"vary": {"lifetime.shape": [1]}, "format": 2}, "newer"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(tmp_path, study, words):
    with pytest.raises(InputError, match=words):
        sweep(study, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_any_scipy_distribution_can_vary_and_each_is_its_own_study(tmp_path):
    def study(distribution):
        return {"vary": {"lifetime.shape": distribution}, "points": 8, "design": "lhs"}

    for even in (stats.rv_histogram(([1], [8, 16])), stats.Uniform(a=8, b=16), stats.uniform(8, 8)):
        assert sorted(sweep(study(even)).table["lifetime.shape"].unique() // 1) == list(range(8, 16))
    sweep(study(stats.rv_histogram(([1], [8, 16]))()), out=tmp_path)
    with pytest.raises(InputError, match="different study"):
        sweep(study(stats.rv_histogram(([1], [9, 16]))()), out=tmp_path)
    with pytest.raises(InputError, match=r"lifetime\.shape: norm is a family"):
        sweep(study(stats.norm))
