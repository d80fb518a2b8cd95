"""Reading wear: the shapes of sheet, their units, and the rows that cannot be used."""

import pytest

from experiments import InputError


def readings(history):
    found = history.readings
    return list(zip(found.part.tolist(), found.age.tolist(), found.worn.round(6).tolist(), strict=True))


def test_a_sheet_accounts_for_every_row(read):
    history = read(
        "Bus,Position,Odometer at fitting,New depth,Odometer,Outer,Inner,Pull depth\n"
        "A,1,1000,18,21000,13,12,4\n"
        "A,2,21000,18,21000,18,18,4\n"  # no distance
        "A,3,25000,18,21000,17,17,4\n"
        "A,4,20900,16,21000,17,17,3\n"  # within a gauge's error of new
        "B,1,0,12,9000,19,19,4\n"
        "B,2,0,18,9000,,,4\n"
    )
    assert readings(history) == [(0, 20000, 5.5), (2, 100, -1)]
    assert history.readings.allowance.tolist() == [14, 14, 13] and history.wear.step == 0.5
    assert history.reading.skipped == {
        "the distance is negative": [4],
        "there is no reading": [7],
        "the reading is far better than when new": [6],
    }
    assert any("1 part had done no distance" in note for note in history.reading.notes)


def test_32nds_are_converted_to_the_unit_of_the_readings(read):
    history = read("serial,miles,tread depth,original depth (mm)\nT1,5000,16/32,15.875\n", limit=4)
    assert (history.wear.unit, readings(history), history.readings.allowance[0]) == (
        "32nds",
        [(0, 5000, 4)],
        pytest.approx(16),
    )


def test_a_measure_that_rises_starts_from_its_reading_at_age_zero_or_from_zero(read):
    history = read("wheel set,hours,gap\nx,0,1\nx,100,2\nx,200,3.5\ny,0,1.5\ny,100,2\n", limit=5)
    assert readings(history) == [(0, 100, 1), (0, 200, 2.5), (1, 100, 0.5)]
    assert readings(read("liner,years,wear\n1,2,0.9\n", limit=4)) == [(0, 2, 0.9)]


def test_with_no_fittings_a_leap_in_depth_is_a_new_part(read):
    history = read("vehicle,position,odometer,depth\nA,1,100,18\nA,1,300,9\nA,1,500,17\nA,1,600,14\n", limit=3)
    assert readings(history) == [(0, 200, 9), (1, 100, 3)]
    assert history.table["state"].tolist() == ["removed unfailed", "running"]


def test_a_failure_is_damage_unless_the_part_was_worn_out(read):
    text = "serial,km,depth,status\na,100,10,burst\nb,200,,worn out\nc,190,3,failed\nd,50,15,running\n"
    history = read(text, limit=3, new=18)
    assert history.table["state"].tolist() == ["failed", "removed unfailed", "removed unfailed", "running"]
    assert readings(history)[1] == (1, 200, 15) and not history.readings.seen.any()


def test_depths_with_no_limit_are_not_read_as_lives_in_silence(read):
    assert "--limit" in read("liner,years,wear_mm\n1,1.2,0.9\n1,2.5,1.3\n2,1.1,0.5\n").questions[0].text
    history = read("life,status,tread depth\n500,failed,3\n700,running,6\n")
    assert history.wear is None and not history.questions


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("serial,km,depth\na,100,15\nb,200,12\n", {}, "--new"),
        ("serial,km,depth\na,100,15\nb,200,bald\nc,1,9\n", {"new": 18}, "row 3: column 'depth' is not a reading"),
        ("serial,depth\na,15\n", {"new": 18}, "--column age=NAME"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, limit=3, **options)


def test_a_puncture_with_no_tread_left_is_damage_and_no_reading(read):
    history = read("serial,km,depth,status,reason\na,100,0,failed,puncture\nb,90,12,running,\n", limit=3, new=18)
    assert history.lives.failures == 1 and readings(history) == [(1, 90, 6)]


def test_an_earlier_depth_and_a_groove_that_is_not_there_are_not_averaged_in(read):
    history = read("serial,km,previous depth,groove 1,groove 2\na,100,17,12,0\nb,90,16,14,13\n", limit=3, new=18)
    assert readings(history) == [(0, 100, 6), (1, 90, 4.5)]


def test_with_a_row_a_reading_damage_counts_from_each_parts_first(read):
    rows = "a,50,15,running\na,100,12,running\na,120,,burst\nb,20,,burst\nc,0,18,running\nc,60,14,running\n"
    table = read("serial,km,depth,status\n" + rows, limit=3, new=18).table
    assert table["entry"].tolist() == [50, 20, 0] and table["state"].tolist()[:2] == ["failed", "removed unfailed"]


def test_readings_that_cannot_be_what_they_seem_are_refused(read):
    worn = "serial,km,tread\n" + "".join(f"{n},{1000 * n},{n / 2}\n" for n in range(1, 25))
    with pytest.raises(InputError, match="amounts worn"):
        read(worn, limit=3, new=16)
    with pytest.raises(InputError, match="50% were already worn"):
        read("serial,odometer,depth\na,100,16\na,200,12\nb,500,9\nb,600,6\n", limit=3, new=16)
