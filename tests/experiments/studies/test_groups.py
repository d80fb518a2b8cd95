"""Studies with `by`, on synthetic records whose lives are the quantiles of known Weibulls."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from experiments import InputError, assumptions, backtest, fit, plan, run, simulate, solve

PRICES = {
    "objectives": {"cost": {"replacement": 100, "failure": 900}},
    "fit": {"resamples": 200},
    "simulation": {"engine": "array"},
}


def record(column="brand", running=0, **groups):
    rows = []
    for name, (shape, scale, count) in groups.items():
        lives = stats.weibull_min(shape, scale=scale).ppf((np.arange(count) + 0.5) / max(count, 1))
        rows += [(name, life, "failed") for life in lives] + [(name, 10.0 + 20 * n, "running") for n in range(running)]
    return pd.DataFrame(rows, columns=[column, "life", "status"])


def true_rate(parameters, age, replacement=100):
    life = stats.weibull_min(parameters["shape"], scale=parameters["scale"])
    return (replacement + 900 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]


def lowest_rate(parameters, replacement=100):
    return optimize.minimize_scalar(lambda age: true_rate(parameters, age, replacement), bounds=(50, 2000)).fun


BRANDS = record(Alpha=(3, 1000, 150), Beta=(3, 1500, 150))


def test_the_cheaper_brand_is_named_and_at_its_break_even_price_the_other_ties():
    result = solve(PRICES, BRANDS, by="brand")
    beta, alpha = result.groups
    assert (result.cheapest, beta.ranks, alpha.chance_best) == ("Beta", {"cost": 1}, {"cost": 0})
    assert beta.rate == pytest.approx(lowest_rate(beta.parameters), rel=1e-6)
    assert lowest_rate(alpha.parameters, alpha.break_even_price) == pytest.approx(beta.rate, rel=1e-3)
    assert lowest_rate(beta.parameters, beta.break_even_price) == pytest.approx(alpha.rate, rel=1e-3)


def test_a_groups_own_price_can_turn_the_ranking():
    own = {"groups": {"beta": {"objectives": {"cost": {"replacement": 400}}}}}
    alpha, beta = solve(PRICES | own, BRANDS, by="brand").groups
    assert alpha.group == "Alpha" and beta.rate == pytest.approx(lowest_rate(beta.parameters, 400), rel=1e-6)
    assert any("[groups] were not used" in note for note in solve(PRICES | own, BRANDS).notes)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"Betta": {}}, "Betta.*Beta"),
        ({"Beta": {"lifetime": {}}}, "groups.Beta: .*lifetime"),
        ({"Beta": {"objectives": {"cost": {"failure": -1}}}}, "groups.Beta.objectives.cost.failure"),
        ({"Beta": {"objectives": {"cots": {"replacement": 1}}}}, "the scenario's objectives"),
    ],
)
def test_a_slip_under_groups_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        solve(PRICES | {"groups": tables}, BRANDS, by="brand")


def test_brands_that_are_alike_have_no_winner():
    result = solve(PRICES, record(Alpha=(3, 1000, 60), Beta=(3, 1000, 60)), by="brand")
    assert (result.cheapest, result.group_test.differ) == (None, False)
    assert result.groups[0].chance_best["cost"] == pytest.approx(0.5, abs=0.11)  # three standard errors


def test_small_empty_and_unfittable_groups_do_not_stop_the_rest():
    lives = record(running=5, Many=(4, 1000, 100), Few=(4, 700, 3), New=(4, 1000, 0))
    result = run(PRICES, lives, by="brand")
    groups = {each["group"]: each for each in json.loads(json.dumps(result.to_dict(), allow_nan=False))["groups"]}
    assert groups["Few"]["borrowed_shape"] and groups["Few"]["action"] == "undecided"
    assert groups["Few"]["parameters"]["shape"] == pytest.approx(groups["Many"]["parameters"]["shape"], rel=0.03)
    assert (groups["New"]["parameters"], groups["New"]["age"], groups["Many"]["trust"]) == (None, None, "strong")
    assert "No failure among 5 parts" in str(result) and "Few borrows" in str(result)
    tied = pd.concat([BRANDS, pd.DataFrame({"brand": "Tied", "life": [500.0] * 12, "status": "failed"})])
    assert [bool(each.problem) for each in fit(tied, by="brand").groups] == [False, False, True]


def test_parts_are_ranked_by_what_their_rule_saves_in_a_year():
    fleet = {"fleet": {"vehicles": 10, "daily_usage": 5}, "groups": {"belt": {"fleet": {"positions": 40}}}}
    result = solve(
        PRICES | fleet, record("part", belt=(2, 1000, 80), pump=(5, 1000, 80), fuse=(0.8, 900, 80)), by="part"
    )
    belt, _, fuse = result.groups
    assert [each.group for each in result.groups] == ["belt", "pump", "fuse"] and fuse.action == "run_to_failure"
    saving = true_rate(belt.parameters, np.inf) - lowest_rate(belt.parameters)
    assert belt.yearly_saving.estimate == pytest.approx(saving * 400 * 5 * 365, rel=1e-5)


def test_one_plan_holds_every_groups_own():
    lives = record("part", 20, belt=(3, 500, 60), pump=(3, 1000, 60))
    result = plan(PRICES, lives, by="part", period=100)
    alone = [plan(PRICES, lives[lives["part"] == name], period=100) for name in ("belt", "pump")]
    assert result.spares.estimate == pytest.approx(sum(each.spares.estimate for each in alone), rel=0.01)
    assert result.to_dict()["overdue"] == sum(each.count("overdue") for each in alone)
    assert len(result.parts) == 40 and (result.parts["status"] == "later").is_monotonic_increasing


def test_a_backtest_of_complete_lives_is_each_groups_bookkeeping():
    for group in backtest(PRICES, BRANDS, by="brand", policies="failure").groups:
        mean = BRANDS["life"][BRANDS["brand"] == group.group].mean()
        assert group.result.policies[0].rates["cost"].estimate == pytest.approx(1000 / mean)


POSITIONS = record("position", steer=(4, 700, 100), drive=(4, 1400, 100))


@pytest.mark.parametrize("engine", ["array", "simpy"])
def test_the_simulated_fleet_gets_each_positions_lifetime_and_age(engine):
    fleet = {"vehicles": 10, "daily_usage": 10, "positions": [{"name": "Drive", "count": 3}, {"name": "steer"}]}
    result = simulate(PRICES | {"fleet": fleet}, POSITIONS, by="position", engine=engine)
    drive, steer = (each.parameters for each in fit(POSITIONS, by="position").groups)
    _, common, own = (each.rates["cost"] for each in result.policies)
    one_age = optimize.minimize_scalar(lambda age: 3 * true_rate(drive, age) + true_rate(steer, age), bounds=(50, 900))
    assert abs(common.estimate - one_age.fun / 4) < 4 * common.standard_error
    assert abs(own.estimate - (3 * lowest_rate(drive) + lowest_rate(steer)) / 4) < 4 * own.standard_error
    assert result.policies[2].rank == 1 and "rejected" not in {each.verdict for each in result.verdicts}


def test_a_run_by_position_prices_an_age_for_each_against_one_for_all(tmp_path):
    result = run(PRICES, POSITIONS, by="position", replications=5)
    result.save(tmp_path)
    assert "an age for each position saves" in (tmp_path / "report.html").read_text("utf-8")


def test_what_cannot_take_groups_says_so():
    with pytest.raises(InputError, match="pick one group with --where"):
        simulate(PRICES, BRANDS, by="brand", events=True)
    with pytest.raises(InputError, match="pick one group with --where"):
        assumptions(PRICES | {"history": {"by": "brand"}}, BRANDS)
    with pytest.raises(InputError, match="has 2 ages, and a vehicle 1 kinds"):
        simulate(policies=["ages:1,2"])


def test_a_column_that_plainly_splits_the_lives_is_named_and_others_are_not():
    lives = BRANDS.assign(depot=np.resize(["north", "south"], 300))
    result = run(PRICES, lives, replications=4)
    assert [each.column for each in result.case.fit.splits] == ["brand"] and "Add --by brand" in " ".join(result.notes)
    assert result.recommendation.trust != "strong"


def test_the_madison_engines_by_model(records):
    for name in ("engines", "events"):
        groups = {each.group: each for each in fit(records / f"madison_bus_{name}.csv", by="model").groups}
        expected = {"a452372": (4.06714, 196_030), "a530875": (4.47240, 302_633), "t8h203": (4.63190, 264_271)}
        for model, parameters in expected.items():
            assert tuple(groups[model].parameters.values()) == pytest.approx(parameters, rel=1e-5)
        assert [(groups[model].failures, groups[model].parameters) for model in ("g870", "rt50")] == [(0, None)] * 2


def test_a_grouped_result_is_repeated_from_its_file_and_keeps_names_as_text(wearout):
    BRANDS.replace({"Alpha": "=<b>$x$", "Beta": "[red]"}).to_csv("lives.csv", index=False)
    options = ["--set", "objectives.gwp=none", "--set", "fit.resamples=100"]
    first = wearout("solve", "--history", "lives.csv", "--by", "brand", *options, "--out", "out")
    assert "[red]" in first.stdout and wearout("solve", "out/results.json").stdout.count("=<b>$x$")
    assert "'=<b>$x$" in pd.read_csv("out/groups.csv")["group"].tolist()


def test_a_brand_that_has_the_easy_axle_is_not_called_the_cheapest():
    front, rear = record(Alpha=(4, 1150, 180), Beta=(4, 1000, 20)), record(Alpha=(4, 2300, 20), Beta=(4, 2000, 180))
    result = solve(PRICES, pd.concat([front.assign(axle="front"), rear.assign(axle="rear")]), by="brand")
    assert (result.groups[0].group, result.cheapest, result.confounders) == ("Beta", None, ["axle"])


@pytest.mark.parametrize(
    "more",
    [
        pd.DataFrame({"brand": "", "life": np.linspace(10, 900, 200), "status": "running"}),
        record(**{"Beta.": (3, 1500, 30)}),
    ],
)
def test_faulty_names_leave_everything_undecided(more):
    result = solve(PRICES, pd.concat([BRANDS, more]), by="brand")
    assert result.cheapest is None and {each.action for each in result.groups} == {"undecided"}


def test_lives_that_lack_a_brand_at_random_are_listed_and_not_ranked():
    result = solve(PRICES, BRANDS.assign(brand=BRANDS["brand"].where(BRANDS.index % 5 > 0, "")), by="brand")
    assert (result.cheapest, result.groups[-1].group, result.groups[-1].rate) == ("Beta", "(blank)", None)


def test_with_no_dates_all_groups_are_planned_for_one_period():
    rng, scales = np.random.default_rng(3), np.repeat([100, 300], 60)
    ages = scales * rng.weibull(4, 120)
    record = pd.DataFrame({"age": ages, "brand": scales, "status": np.tile(["failed", "failed", "running"], 40)})
    scenario = {"objectives": {"cost": {"replacement": 1, "failure": 5}}, "fit": {"resamples": 100}}
    found = run(scenario, record, by="brand", engine="array", replications=2)
    assert set(found.plan.parts["period"]) == {plan(scenario, record, by="brand").window.length}
