"""Each life's group and covariates, in every shape of record."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments import InputError, read_history


def lives_of(history):
    return sorted(history.table[["vehicle", "position", "age", "entry", "state"]].itertuples(index=False))


def orders(seed):
    """Synthetic work orders for a pump, and for tires on two positions."""
    rng, rows = np.random.default_rng(seed), []
    for vehicle in "ABCD":
        rows.append((vehicle, 5000, "", "", "reading"))
        for part, position, scale in (("pump", "", 4000), ("tire", "left", 1500), ("tire", "right", 1500)):
            odometers = np.cumsum(np.ceil(scale * rng.weibull(3, 20)))
            rows += [(vehicle, km, part, position, rng.choice(["failed", "planned"])) for km in odometers if km < 5000]
    return pd.DataFrame(rows, columns=["vehicle", "odometer", "part", "position", "action"]).sort_values("odometer")


@given(st.integers(0, 1000))
@settings(max_examples=8)
def test_each_part_of_a_log_has_the_lives_that_it_has_by_itself(seed):
    log, options = orders(seed), {"first_part": "new", "positions": "all"}
    for name, group in read_history(log, by="part", **options).groups().items():
        assert lives_of(group) == lives_of(read_history(log, where={"part": name}, **options))


def test_a_failure_list_marks_the_replacement_of_its_own_part(read, tmp_path):
    (tmp_path / "failures.csv").write_text("vehicle,odometer,what\nA,100,belt\nA,250,pump\n")
    log = "vehicle,odometer,part\nA,100,pump\nA,100,belt\nA,250,pump\nA,300,belt\n"
    table = read(log, by="part", failure_list=tmp_path / "failures.csv", first_part="new").table
    assert sorted(table[table["state"] == "failed"][["group", "age"]].values.tolist()) == [["belt", 100], ["pump", 150]]


BRANDS = "vehicle,odometer,action,brand\nA,100,replaced,X\nA,300,replaced,y\nA,700,replaced,Y\nA,750,reading,\n"


@pytest.mark.parametrize(
    ("labels", "expected"), [("fitted", {"X": [200], "y": [400, 50]}), ("removed", {"X": [100], "y": [200, 400, 50]})]
)
def test_a_brand_in_a_replacements_row_may_be_that_of_either_part(read, labels, expected):
    options = {"by": "brand", "first_part": "new"}
    assert [each.readings[0].args for each in read(BRANDS, **options).questions] == [["--labels", "fitted"]]
    history = read(BRANDS, labels=labels, **options)
    assert {name: each.table["age"].tolist() for name, each in history.groups().items()} == expected


def test_what_describes_a_vehicle_holds_for_all_its_lives(read):
    log = (
        "vehicle,odometer,action,model\nA,100,failed,M\nA,150,reading,\nB,80,failed,N\nB,200,failed,N\nB,210,reading,\n"
    )
    history = read(log, by="model", first_part="new")
    assert history.table["group"].tolist() == list("MMNNN") and not history.questions


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("life,brand\n5,X\n7,\n9,x\n", {}, {"(blank)": (1, 1), "X": (2, 2)}),
        ("brand,failure times,suspension times\nX,5,8\nY,6,\n", {}, {"X": (2, 1), "Y": (1, 1)}),
        (
            "brand,age,at risk,failures\nX,10,20,2\nY,10,9,1\nX,20,18,3\nY,20,8,4\n",
            {"timing": "interval"},
            {"X": (20, 5), "Y": (9, 5)},
        ),
        (
            "brand,month,shipped,Feb,Mar\nX,Jan,100,1,2\nX,Feb,50,,1\nY,Jan,80,3,3\nY,Feb,10,,0\n",
            {},
            {"X": (150, 4), "Y": (90, 6)},
        ),
    ],
)
def test_the_other_shapes(read, text, options, expected):
    groups = read(text, by="brand", **options).groups()
    assert {name: (each.lives.units, each.lives.failures) for name, each in groups.items()} == expected


def test_counts_since_the_row_before_go_by_the_groups_own_ages(read):
    history = read("brand,age,failures\nX,10,2\nY,15,3\nX,20,4\nY,30,5\n", by="brand", timing="interval")
    assert history.groups()["Y"].table[["age", "upper"]].values.tolist() == [[0, 15], [15, 30]]


def test_a_column_of_groups_is_not_taken_for_a_count(read):
    assert read("life,n\n5,2\n7,3\n9,2\n", by="n").lives.units == 3


SERIALS = "life,status,serial,load\n" + "".join(f"{n + 5},1,S{n},{n or ''}\n" for n in range(30))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "serial"}, "30 values in 30 rows, like a serial number"),
        ({"by": "seriel"}, "serial"),
        ({"by": "status"}, "holds the event"),
        ({"covariates": "load"}, "row 2: column 'load' has no value"),
        ({"covariates": "load", "by": "load"}, "both --by and --covariate"),
    ],
)
def test_refusals(read, options, message):
    with pytest.raises(InputError, match=message):
        read(SERIALS, **options)


def test_a_life_with_no_covariate_can_be_skipped(read):
    history = read(SERIALS, covariates="load", skip_bad_rows=True)
    assert (history.covariates["load"] + 5 == history.table["age"]).all() and history.lives.units == 29


def test_a_covariate_that_may_be_in_thousands_is_a_question(read):
    with pytest.raises(InputError, match="thousands or decimals"):
        read("life;load\n50;2.400\n70;8.100\n", covariates="load")
