"""One simulated fleet, written as stints, snapshots and two tables, gives the same lives; and a slip in it is named."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytic import fit_lifetime
from experiments import InputError, read, read_history, solve
from tests.cases import every_reading, lives_of

START, DAYS = datetime.date(2019, 3, 14), 1500
HEADERS = [
    "Serial|Vehicle|Position|Fitted km|Removed km|Status|Date|Odometer|Action|Hours|Install date|Break date",
    "Tire ID|Bus|Wheel|Km on|Km off|Reason|Job date|Meter reading|Activity|Age|Date installed|Failure date",
    "Serie|Camión|Posición|Km montaje|Km retiro|Estado|Fecha|Odómetro|Acción|Horas|Fecha de montaje|Fecha de falla",
]
KEYS = "serial|vehicle|position|fitted|removed|status|date|odometer|action|age|installed|broke"
seeds, headers = st.integers(0, 10_000), st.sampled_from(HEADERS)


def day(number):
    return START + datetime.timedelta(int(number))


def simulated(seed, rotates=True):
    """A row for each stint of a fleet that runs 100 km a day, and swaps its two parts every 170 days."""
    rng, stints, serial = np.random.default_rng(seed), [], 0
    for vehicle in range(8):
        on, odometer = {}, 1000 * int(rng.integers(0, 90))
        for now in range(DAYS + 1):
            for place in ("front", "rear"):
                if place in on and (now == DAYS or now >= on[place][2]):
                    name, since, _ = on.pop(place)
                    stints.append(
                        (name, f"V{vehicle}", place, since, now, "running" if now == DAYS else "failed", odometer)
                    )
                if place not in on and now < DAYS:
                    on[place] = (f"S{(serial := serial + 1)}", now, now + 20 + math.ceil(400 * rng.weibull(3)))
            if rotates and now % 170 == 169 and all(since < now for _, since, _ in on.values()):
                stints += [
                    (name, f"V{vehicle}", place, since, now, "rotation", odometer)
                    for place, (name, since, _) in on.items()
                ]
                on = {
                    place: (on[other][0], now, on[other][2]) for place, other in (("front", "rear"), ("rear", "front"))
                }
    table = pd.DataFrame(stints, columns=["serial", "vehicle", "position", "since", "until", "status", "at"])
    return table.assign(fitted=table["at"] + 100 * table["since"], removed=table["at"] + 100 * table["until"])


def true_lives(stints):
    parts = stints.assign(age=stints["removed"] - stints["fitted"], failed=stints["status"] == "failed").groupby(
        "serial"
    )
    return sorted(
        (age, age if failed else math.inf, 0)
        for age, failed in zip(parts["age"].sum(), parts["failed"].any(), strict=True)
    )


def as_log(stints, moves=False):
    fitted = stints.assign(action="fitted", odometer=stints["fitted"], when=stints["since"], order=1)
    ended = stints.assign(
        action=stints["status"].replace("running", "reading"), odometer=stints["removed"], when=stints["until"], order=0
    )
    if moves:  # one row, at the part's new place
        fitted.loc[fitted.duplicated("serial"), "action"], ended = "rotation", ended[ended["action"] != "rotation"]
    log = pd.concat([fitted, ended]).sort_values(["when", "order"])
    return log.assign(date=log["when"].map(day))[["serial", "vehicle", "position", "date", "odometer", "action"]]


def as_snapshots(stints):
    parts = (
        stints.assign(age=stints["removed"] - stints["fitted"]).groupby("serial").agg({"age": "sum", "status": "last"})
    )
    rows = [
        (name, seen, int(status == "failed" and seen == age))
        for name, (age, status) in parts.iterrows()
        for seen in [*range(3000, age, 3000), age]
    ]
    return pd.DataFrame(rows, columns=["serial", "age", "status"])


STINT = ["serial", "vehicle", "position", "fitted", "removed", "status"]
FORMS = {
    "stints": lambda stints: stints[STINT],
    "unmarked stints": lambda stints: stints[STINT].replace("rotation", "removed"),
    "log": as_log,
    "log of moves": lambda stints: as_log(stints, moves=True),
    "snapshots": as_snapshots,
}


def written(path, table, header, seed):
    """Under these headers, with the columns in any order."""
    named = table.rename(columns=dict(zip(KEYS.split("|"), header.split("|"), strict=True)))
    named.sample(frac=1, axis=1, random_state=seed).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=5)
@given(seeds, headers, st.booleans())
def test_each_form_gives_the_lives_or_asks(tmp_path, form, seed, header, is_shuffled):
    table = FORMS[form](stints := simulated(seed))
    table = table.sample(frac=1, random_state=seed) if is_shuffled else table
    history = next(every_reading(written(tmp_path / "record.csv", table, header, seed)))
    assert lives_of(history) == true_lives(stints)


@settings(max_examples=5)
@given(seeds, headers, st.booleans())
def test_a_register_and_its_failures_give_the_lives_in_either_order(tmp_path, seed, header, is_turned):
    stints = simulated(seed, rotates=False)
    register = stints.assign(installed=stints["since"].map(day))[["serial", "installed"]]
    failures = stints.assign(broke=stints["until"].map(day)).query("status == 'failed'")[["serial", "broke"]]
    files = [
        written(tmp_path / name, table, header, seed) for name, table in (("a.csv", register), ("b.csv", failures))
    ]
    first, second = files[::-1] if is_turned else files
    readings = every_reading(first, join=second, as_of=day(DAYS))
    assert [(age / 100, upper / 100, 0) for age, upper, _ in true_lives(stints)] in map(lives_of, readings)


@settings(max_examples=5)
@given(seeds, headers, st.booleans())
def test_work_orders_get_their_odometers_from_a_table_of_readings(tmp_path, seed, header, is_turned):
    stints = simulated(seed, rotates=False)
    orders = as_log(stints).query("action != 'reading'")[["vehicle", "position", "date", "action"]]
    meters = [
        (name, day(now), at + 100 * now)
        for name, at in stints.groupby("vehicle")["at"].first().items()
        for now in range(0, DAYS + 1, 100)
    ]
    meters = pd.DataFrame([*meters, ("V99", day(5), 7)], columns=["vehicle", "date", "odometer"])
    files = [written(tmp_path / name, table, header, seed) for name, table in (("a.csv", orders), ("b.csv", meters))]
    first, second = files[::-1] if is_turned else files
    history = next(every_reading(first, join=second))
    assert np.array(lives_of(history)) == pytest.approx(np.array(true_lives(stints), dtype=float))
    assert "1 row of" in " ".join(history.reading.notes) and "V99" in " ".join(history.reading.notes)


def test_an_asset_list_gives_the_first_fittings_the_machines_that_never_failed_and_their_models(tmp_path):
    (tmp_path / "assets.csv").write_text(
        "Asset,Model,Install date\nP-1,A,2020-01-01\nP-2,B,2020-02-01\nP-3,B,2020-03-01\n"
    )
    days = {"p1": ["2020-04-10", "2020-07-19", "2020-12-16"], "p2": ["2020-06-10", "2020-12-31"]}
    orders = pd.DataFrame(
        [(name, each, "failed") for name in days for each in days[name]], columns=["Asset", "Date", "Action"]
    )
    history = next(every_reading(orders, join=tmp_path / "assets.csv", by="Model", watched_until="end"))
    found = {name: sorted(own.table["age"]) for name, own in history.groups().items()}
    assert found == {"A": [15, 100, 100, 150], "B": [0, 130, 204, 305]}


def test_a_bad_cell_of_a_joined_table_is_named_by_its_own_row(tmp_path):
    (tmp_path / "log.csv").write_text("Serial,Fitted km,New depth\nT1,0,16\nT2,soon,16\nT3,0,16\n")
    readings = pd.DataFrame(
        {"Serial": ["T2", "T1", "T3", "T1"], "Odometer": [9e3, 9e3, 9e3, 2e4], "Depth": [14, 14, 15, 12]}
    )
    with pytest.raises(InputError, match=r"row 3 of .*log\.csv.*'Fitted km' is not a number"):
        read_history(readings, join=tmp_path / "log.csv", limit=3)


SLIPS = {
    "a digit too many": lambda value: value * 10 + 7,
    "a digit too few": lambda value: value // 10,
    "a year late": lambda value: value + datetime.timedelta(365),
    "a year early": lambda value: value - datetime.timedelta(365),
}


@pytest.mark.parametrize("form", ["log", "dated log", "undated log", "stints"])
@settings(max_examples=12)
@given(seeds, st.sampled_from(list(SLIPS)), st.sampled_from([0, 0.3, 0.62, 0.9, 0.97, 1]), st.booleans())
def test_a_planted_slip_is_named_or_does_no_harm(form, seed, slip, where, is_at_the_end):
    stints = simulated(seed, rotates=False).drop(columns="serial")
    table = stints[STINT[1:]] if form == "stints" else as_log(stints.assign(serial="")).drop(columns="serial")
    table = table.drop(columns={"dated log": "odometer", "undated log": "date"}.get(form, [])).reset_index(drop=True)
    if "digit" in slip:
        column = ("removed" if is_at_the_end else "fitted") if form == "stints" else "odometer"
    else:
        column = "date"
    if column not in table:
        column, slip = (
            ("date", "a year late") if "date" in table else (table.select_dtypes(int).columns[-1], "a digit too many")
        )
    clean, row = read(table).history, round(where * (len(table) - 1))
    assert not clean.questions
    table.loc[row, column] = SLIPS[slip](table.loc[row, column])
    try:
        history = read(table).history
    except InputError as error:
        assert f"row {row + 1}" in str(error)
        return
    if f"row {row + 1}" not in " ".join([*history.reading.notes, *(each.text for each in history.questions)]):
        assert fit_lifetime(history.lives).parameters == pytest.approx(fit_lifetime(clean.lives).parameters, rel=0.02)


def test_a_part_counts_at_each_position_from_the_age_at_which_it_came_there():
    stints = simulated(1)
    history = read_history(stints[STINT], by="position")
    used = (history.table["age"] - history.table["entry"]).groupby(history.table["group"]).sum()
    assert history.parts == stints["serial"].nunique() and history.count("running") == 16
    assert used.to_dict() == {"front": 8 * DAYS * 100, "rear": 8 * DAYS * 100}


def test_a_serial_that_was_overhauled_may_begin_again():
    table = simulated(2, rotates=False)[STINT].query("position == 'front'")
    table = table.assign(
        serial=table["vehicle"] + (np.arange(len(table)) % 2).astype(str),
        status=table["status"].replace("failed", "planned"),
    )
    (question,) = read(table).history.questions
    assert question.readings[0].args == ["--refitted", "new"] and question.readings[0].unfailed == len(table)


def test_orders_are_sorted_into_parts_and_the_unclear_ones_listed():
    texts = ["Tooth missing", "fit bucket teeth", "BUCKET cracked", "wash"] * 6
    orders = pd.DataFrame({"Asset": "A", "Date": [day(9 * each) for each in range(24)], "Description": texts})
    result = read(orders, by="part", parts={"tooth": ["tooth", "teeth"], "bucket": "bucket"})
    assert {each["group"]: each["failures"] for each in result.groups} == {"bucket": 5, "tooth": 11}
    listed = result.tables()["orders"]
    assert set(zip(listed["text"], listed["matches"], strict=True)) == {
        ("fit bucket teeth", "tooth + bucket"),
        ("wash", ""),
    }


def test_the_excavators_parts_are_ranked_from_the_file_as_it_is(records):
    prices = {
        "objectives": {"cost": {"replacement": 100, "failure": 900}},
        "fit": {"resamples": 100, "distribution": "weibull"},
    }
    found = solve(prices, records / "excavator_orders.csv", by="part")
    assert {"bucket", "tooth", "hose", "pump"} <= {each.group for each in found.groups if each.result}


def test_small_faults_of_options(wearout, tmp_path):
    table = pd.DataFrame(
        {
            "age": [5, 7, 9, 12, 20, 31],
            "load (t=1000 kg)": [2, 2, 3, 3, 2, 3],
            "made": [day(99 * each) for each in (1, 5, 2, 6, 3, 9)],
        }
    )
    table.to_csv(tmp_path / "a.csv", index=False)
    assert "3 parts" in wearout("read", "a.csv", "--where", "load (t=1000 kg)=2").stdout
    assert read_history(table, covariates="made").covariates["made"][0] == pytest.approx(2019.47, abs=0.01)
    for flag in ("--by", "--sheet"):
        refused = wearout("read", "a.csv", flag, "a", f"{flag}=b")
        assert refused.exit_code == 2 and "one value" in refused.stderr
