"""The projection behind a plan, its budget, and forecasts beside what happened. All records are synthetic."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from experiments import InputError, backtest, plan, read_history
from experiments.benchmarks.forecasts import World
from experiments.studies.plan.deferring import within

COST = {"unit": "EUR", "replacement": 100, "failure": 400}
QUICK = {"unit": "km", "objectives": {"cost": COST}, "fit": {"resamples": 100, "distribution": "weibull"}}
LOGGED = QUICK | {"history": {"first_part": "new"}}
LIFE = stats.weibull_min(3, scale=1000)


def stated(ages, lifetime=None, **more):
    fleet = {"vehicles": len(ages), "daily_usage": 1, "start": list(ages)}
    lifetime = lifetime or {"distribution": "weibull", "shape": 3, "scale": 1000}
    return {"unit": "km", "objectives": {"cost": COST}, "lifetime": lifetime, "fleet": fleet} | more


@pytest.fixture(scope="module")
def log():
    return World(12, years=2, age=45_000).log(np.random.default_rng(0))


@pytest.fixture(scope="module")
def tread():
    """Read every 5,000 km, at 200 km a day, and pulled at 5 mm."""
    rng, rows = np.random.default_rng(0), []
    for bus in range(10):
        for position in "ABCD":
            fitted, life, number = -rng.uniform(0, 40_000), 60_000 * math.exp(0.15 * rng.standard_normal()), 0
            for km in range(0, 100_001, 5000):
                depth = round(2 * (18 - 15 * (km - fitted) / life + 0.2 * rng.standard_normal())) / 2
                date = pd.Timestamp("2024-01-01") + pd.Timedelta(days=km // 200)
                rows.append(
                    (date, bus, position, f"T{bus}{position}{number}", round(fitted) + 10**5, km + 10**5, depth)
                )
                if depth <= 5 and km < 100_000:
                    fitted, life, number = km, 60_000 * math.exp(0.15 * rng.standard_normal()), number + 1
    columns = ["date", "vehicle", "position", "serial", "fitted odometer", "odometer (km)", "tread depth (mm)"]
    return pd.DataFrame(rows, columns=columns)


def test_the_stock_is_the_poisson_quantile_when_failures_come_at_random():
    scenario = stated([0] * 200, {"distribution": "exponential", "scale": 1000})
    for chance in (0.5, 0.99):
        found = plan(scenario, policy="failure", period=100, years=1, stock_chance=chance)
        assert found.stock == pytest.approx(stats.poisson(20).ppf(chance), abs=1)
    assert found.spares.estimate == pytest.approx(20, rel=1e-3)
    with pytest.raises(InputError, match="stock_chance"):
        plan(scenario, years=1, stock_chance=95)


def test_a_year_has_the_same_totals_as_a_period_and_as_a_budget(log, tread):
    wear = QUICK | {"history": {"limit": 3, "new": 18}, "fit": {"resamples": 100}}
    for found in (plan(wear, tread, days=365, years=2), plan(LOGGED, log, days=365, years=1, by="position")):
        document = found.to_dict()
        year = document["budget"]["recommended"]["years"][0]
        assert document["spares"] == year["spares"] and document["failures"] == year["failures"]
        assert year["spares"]["estimate"] == pytest.approx(year["planned"]["estimate"] + year["failures"]["estimate"])
        bill = 100 * year["spares"]["estimate"] + 400 * year["failures"]["estimate"]
        assert year["spend"]["estimate"] == pytest.approx(bill) == year["totals"]["cost"]["estimate"]


def test_the_years_follow_each_casing():
    """A casing that is accepted 80% of the time has 1 + 0.8 + 0.64 lives, of which the first is new."""
    scenario = stated(np.linspace(0, 99, 100), retreading={"most": 2, "accepted": 0.8, "accepted_after_failure": 0.8})
    scenario["objectives"] = {"cost": COST | {"retread": 40}, "gwp": {"unit": "kg CO2", "replacement": 9, "retread": 2}}
    year = plan(scenario, policy="age:100", years=8).budget.recommended.rows()[-1]
    new, retreads = year["new"].estimate, year["retreads"].estimate
    assert new + retreads == pytest.approx(365, rel=0.01) and new == pytest.approx(365 / 2.44, rel=0.02)
    assert year["purchases"].estimate == pytest.approx(100 * new + 40 * retreads)
    assert year["totals"]["gwp"].estimate == pytest.approx(9 * new + 2 * retreads)


def test_a_plan_follows_an_age_for_each_position():
    positions = [{"name": "front", "life_factor": 0.5}, {"name": "rear"}]
    scenario = stated([0], fleet={"vehicles": 50, "daily_usage": 10, "positions": positions})
    late = plan(scenario, policy="ages:250,500", years=3).budget.recommended.of("spares", 2)
    assert late.estimate == pytest.approx(50 * 3650 * 3 / integrate.quad(LIFE.sf, 0, 500)[0], rel=0.05)


def test_a_budget_takes_the_oldest_and_prices_the_wait_of_the_rest():
    ages, age, period = [450, 520, 600, 700, 800, 100], 500, 100
    found = plan(stated(ages), policy=f"age:{age}", period=period, years=1, budget=250)
    parts = found.parts.set_index("age")
    assert sorted(parts.index[parts["deferred"]]) == [450, 520, 600] and found.deferral.spent == 200
    rate = (100 + 400 * LIFE.cdf(age)) / integrate.quad(LIFE.sf, 0, age)[0]
    waits = [
        integrate.quad(lambda x: 400 * LIFE.pdf(x) - rate * LIFE.sf(x), max(now, age), now + period)[0] / LIFE.sf(now)
        for now in (450, 520, 600)
    ]
    assert found.deferral.cost == pytest.approx(sum(waits), rel=0.01) and found.deferral.verdict == "confirmed"
    assert found.coming.of("planned").high == 2 and "must wait" in str(found)
    assert not plan(stated(ages), policy=f"age:{age}", period=period, years=1, budget=500).parts["deferred"].any()


@pytest.mark.parametrize(("policy", "period"), [("age:500", 1500), ("service:200,450", 300), ("repair:600", 300)])
def test_the_simulation_confirms_the_cost_of_waiting(policy, period):
    scenario = stated(np.linspace(0, 700, 20)) | {"objectives": {"cost": COST | {"repair": 200}}}
    found = plan(scenario, policy=policy, period=period, years=1, budget=400)
    assert found.deferral.verdict == "confirmed" and found.deferral.simulated.estimate == pytest.approx(
        found.deferral.cost, rel=0.05
    )
    assert found.coming.of("planned").high <= 4


def test_a_wrong_cost_of_waiting_is_rejected(monkeypatch):
    from experiments.studies.plan import deferring

    right = deferring._waiting
    monkeypatch.setattr(deferring, "_waiting", lambda *arguments: 1.5 * right(*arguments))
    assert plan(stated([600, 700]), policy="age:500", period=100, years=1, budget=0).deferral.verdict == "rejected"


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(1, 5), st.integers(1, 90), st.floats(-5, 50)), min_size=1, max_size=9),
    st.integers(0, 900),
)
def test_a_budget_is_never_passed_and_loses_no_part(jobs, budget):
    table = pd.DataFrame(jobs, columns=["count", "job_price", "avoids"]).assign(is_due=True, period=1.0)
    found = pd.concat(within(budget, [table[:2], table[2:]]))
    done = found[found["held"] == 0]
    left = budget - done["count"] @ done["job_price"]
    assert found["count"].sum() == table["count"].sum() and left >= 0
    assert (found["job_price"][found["held"] > 0] > left).all()


def test_the_jobs_at_each_vehicles_next_service(log):
    found = plan(LOGGED | {"service": {"interval": 10_000}}, log, policy="service:10000,30000")
    odometer = log.groupby("vehicle")["odometer (km)"].max()
    fitted = log[log["position"] != ""].groupby(["vehicle", "position"])["odometer (km)"].max()
    is_next = (np.ceil(odometer / 10_000) * 10_000).sub(fitted, level="vehicle") >= 30_000
    visits = found.tables()["next_visits"].set_index("vehicle")
    assert visits["parts"].to_dict() == {str(bus): n for bus, n in is_next.groupby("vehicle").sum().items() if n}
    assert (visits["service_at"].round() % 10_000 == 0).all()
    services = found.tables()["services"]
    assert services["parts"].sum() == 48 and services["parts"][0] == is_next.sum()


def test_an_earlier_plan_is_held_against_the_newer_record_and_kept(log, tmp_path):
    earlier = plan(LOGGED | {"history": {"first_part": "new", "as_of": "2016-08-31"}}, log, policy="age:30000", days=60)
    earlier.save(tmp_path)
    dearer = LOGGED | {"objectives": {"cost": COST | {"failure": 4000}}}
    (later := plan(dearer, log, since=tmp_path)).save(tmp_path)
    since, period = later.to_dict()["since"], log[log["date"].between("2016-09-01", "2016-10-30")]
    failures, planned = ((period["action"] == each).sum() for each in ("failed", "planned"))
    assert [since[key] for key in ("expected", "low", "high")] == pytest.approx(
        [*vars(earlier.failures).values()], abs=1e-6
    )
    assert (since["happened"], since["removals"]["happened"]) == (failures, planned)
    assert since["spend"]["happened"] == 500 * failures + 100 * planned
    (change,) = since["changes"]
    assert change["changed"] and "failure went from 400 to 4,000" in change["why"]
    renewed = {(str(row.vehicle), row.position) for row in log[log["date"] > "2016-08-31"].itertuples()}
    due = {(row.vehicle, row.position) for row in earlier.parts.query("status != 'later'").itertuples()}
    assert {(job["vehicle"], job["position"]) for job in since["not_done"]} == due - renewed
    assert sorted(each.stem for each in tmp_path.glob("forecasts/*")) == ["2016-08-31", "2016-12-31"]
    assert plan(dearer, log, since=tmp_path / "results.json").to_dict()["since"]["expected"] == since["expected"]
    with pytest.raises(InputError, match="goes no further"):
        plan(LOGGED, log, since=tmp_path / "forecasts/2016-12-31.json")

    # What a release wrote has no `forecast`.
    old = {key: value for key, value in earlier.to_dict().items() if key != "forecast"}
    (tmp_path / "old.json").write_text(json.dumps(old))
    assert plan(LOGGED, log, since=tmp_path / "old.json").to_dict()["since"]["happened"] == failures
    (tmp_path / "other.json").write_text(json.dumps({"format": 1, "command": "fit"}))
    with pytest.raises(InputError, match="not what `plan` or `run` wrote"):
        plan(LOGGED, log, since=tmp_path / "other.json")


def test_a_record_with_no_dates_is_compared_by_the_use_that_it_gained(tmp_path):
    def record(failures, running):
        return pd.DataFrame({"km": [*failures, *running], "status": ["failed"] * len(failures) + ["running"] * 50})

    lives = stats.expon(scale=1000).ppf((np.arange(200) + 0.5) / 200).round()
    (earlier := plan(QUICK, record(lives, [500] * 50), policy="failure", period=200)).save(tmp_path)
    since = plan(QUICK, record([*lives, 550, 550, 550], [600] * 47 + [50] * 3), since=tmp_path).to_dict()["since"]
    assert since["happened"] == 3 and since["share"] == pytest.approx(0.5)
    assert since["expected"] == pytest.approx(earlier.failures.estimate / 2, rel=0.1)


def test_a_forecast_that_keeps_missing_lowers_the_trust():
    """Failures come in a season, which no lifetime knows of."""
    rng = np.random.default_rng(0)
    days = rng.uniform(0, 1440, 1600)
    days = days[(days // 240 % 2 == 0) | (rng.random(1600) < 0.25)]
    seasons = pd.DataFrame(
        {
            "vehicle": rng.integers(0, 40, len(days)),
            "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(days.round(), "D"),
        }
    )
    options = {"watched_until": "end", "merge_within": "none", "parts_per_vehicle": 1}
    found = backtest(QUICK | {"unit": "days", "history": options}, seasons.assign(action="failed"), policies="failure")
    assert sum(not each.holds for each in found.past_forecasts) >= 3
    assert ("past_forecasts", "weak") in [(each.key, each.severity) for each in found.advice.findings]


def test_wear_is_forecast_from_past_readings_alone(tread):
    found = backtest(QUICK | {"history": {"limit": 3, "new": 18}, "fit": {"resamples": 100}}, tread)
    last = tread.groupby("serial")["date"].max()
    assert len(found.past_forecasts) == 4 and sum(each.holds for each in found.past_forecasts) >= 3
    for each in found.past_forecasts:
        start = pd.Timestamp(each.date)
        pulled = (last > start) & (last <= start + pd.Timedelta(days=each.days)) & (last < last.max())
        assert each.running == 40 and each.happened == pytest.approx(pulled.sum(), abs=1)
    cut = read_history(tread, limit=3, new=18, as_of="2024-06-30")
    assert len(cut.readings.age) == (tread["date"] <= "2024-06-30").sum()


def test_the_fans_of_five_excavators_get_a_forecast_within_reach_of_their_worst_year(records):
    """That year had 14 failures, and the year after the cut had 4 or fewer."""
    fans = read_history(records / "excavator_orders.csv", where={"OriginalShorttext": "~fan"}, as_of="2009-12-31")
    failures = plan({"objectives": {"cost": COST}}, fans, days=365).failures
    assert failures.low <= 3 and failures.estimate < 14 and failures.high < 28


def test_the_wait_is_confirmed_for_tread_and_for_todays_mixture_with_covariates(log, tread):
    by_tread = plan(QUICK | {"history": {"limit": 3, "new": 18}, "fit": {"resamples": 100}}, tread, budget=200)
    loaded = plan(LOGGED, log.assign(load=log["vehicle"] % 3), days=60, budget=300, policy="today", covariates="load")
    for found in (by_tread, loaded):
        assert found.deferral.verdict == "confirmed" and found.deferral.cost > 0
        assert found.count("overdue", "due") == found.deferral.jobs + found.parts["deferred"].sum()


def test_a_table_of_fitting_dates_and_ages_is_dated_by_them_and_names_its_serials():
    ages = np.append(1000 * stats.weibull_min(3).ppf((np.arange(30) + 0.5) / 30).round(2), [390, 100])
    fitted = pd.Timestamp("2024-01-01") - pd.to_timedelta(ages + ([400] * 30 + [0, 0]), "D")
    table = {"Serial": [f"S{each}" for each in range(32)], "Installed": fitted, "Age (days)": ages}
    record = pd.DataFrame(table).assign(Status=["failed"] * 30 + ["running"] * 2)
    due = plan(record, price=100, failure_price=400, policy="age:400").tables()["due"]
    assert due[["serial", "due_on"]].to_numpy().tolist() == [["S30", "2024-01-11"]]
    with pytest.raises(InputError, match="hours that a part works"):
        plan(pd.DataFrame({"hours": ages, "status": record["Status"]}), price=100, failure_price=400, years=1)
