"""One history in every shape and dialect gives the same lives, and no file gives a traceback."""

import csv
import datetime
import io
import json
import math
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments import InputError, read
from tests.cases import every_reading, lives_of

FILES = sorted((Path(__file__).parent / "synthetic").iterdir())
START, DAYS = datetime.date(2021, 3, 14), 900
KEYS = "vehicle|life|status|date|action|odometer|fitted|removed|fitted_on|removed_on|count|F|P|R|new|reading"
LANGUAGES = [
    dict(zip(KEYS.split("|"), words.split("|"), strict=True))
    for words in (
        "Vehicle|Life|Status|Date|Action|Odometer|Fitted at|Removed at|Install date|Removal date|Qty"
        "|Failed|Planned|Running|Fitted|Reading",
        "Vehículo|Vida útil|Estado|Fecha|Acción|Odómetro|Odómetro de montaje|Odómetro de retiro|Fecha de montaje"
        "|Fecha de retiro|Cantidad|Falla|Preventivo|En servicio|Montaje|Lectura",
        "Veículo|Duração|Situação|Data|Serviço|Hodômetro|Hodômetro de montagem|Hodômetro de retirada|Data de montagem"
        "|Data de retirada|Quantidade|Falha|Preventiva|Em uso|Montagem|Leitura",
        "Fahrzeug|Lebensdauer|Zustand|Datum|Tätigkeit|Zählerstand|Stand bei Einbau|Stand bei Ausbau|Einbaudatum"
        "|Ausbaudatum|Anzahl|Ausfall|Geplant|In Betrieb|Einbau|Ablesung",
        "Véhicule|Durée de vie|État|Date|Intervention|Compteur|Compteur au montage|Compteur à la dépose|Date de pose"
        "|Date de dépose|Quantité|Panne|Préventif|En service|Montage|Relevé",
    )
]


def simulated(seed):
    """A row (vehicle, start, end, fate) for each life of a fleet that uses one unit a day and replaces at 260."""
    rng, lives = np.random.default_rng(seed), []
    for vehicle in range(rng.integers(3, 9)):
        start = 0
        while start < DAYS:
            life = math.ceil(220 * rng.weibull(2.5)) + 20
            end = start + min(life, 260)
            lives.append((f"V{vehicle}", start, min(end, DAYS), "R" if end >= DAYS else "F" if life <= 260 else "P"))
            start = end
    return lives


def day(number):
    return START + datetime.timedelta(number)


def as_log(lives, w, clock, first_rows=True):
    rows = [[v, clock(0), w["new"]] for v, start, _, _ in lives if not start and first_rows]
    rows += [[v, clock(end), w["reading" if fate == "R" else fate]] for v, _, end, fate in lives]
    return [
        [w["vehicle"], w["date" if clock is day else "odometer"], w["action"]],
        *sorted(rows, key=lambda row: row[1]),
    ]


def as_counts(lives):
    ages = sorted({end - start for _, start, end, _ in lives})
    return [
        [
            age,
            *(sum(end - start == age and (fate == "F") == fails for _, start, end, fate in lives) for fails in (1, 0)),
        ]
        for age in ages
    ]


def as_work_orders(lives, w):
    """With no action and no first fitting, the list of failures apart, and other work on the first and last day."""
    rows = [[v, day(end), "Pump replaced"] for v, _, end, fate in lives if fate != "R"]
    rows += [[v, day(start), "new PUMP fitted"] for v, start, _, _ in lives if not start]
    rows += [[v, day(DAYS), "Wash"] for v, _, _, fate in lives if fate == "R"] + rows[:2]
    failures = [[w["vehicle"], w["date"]], *([v, day(end)] for v, _, end, fate in lives if fate == "F")]
    return [[w["vehicle"], w["date"], "Description"], *rows], failures


def side_by_side(lives):
    columns = [[end - start for _, start, end, fate in lives if (fate == "F") == fails] for fails in (1, 0)]
    rows = [[column[row] if row < len(column) else None for column in columns] for row in range(max(map(len, columns)))]
    return [["Failures", "Suspensions"], *rows]


SHAPES = {
    "words": lambda lives, w: [[w["vehicle"], w["life"], w["status"]], *([v, e - s, w[f]] for v, s, e, f in lives)],
    "censor": lambda lives, w: [["time", "Censor"], *([e - s, int(f == "F")] for _, s, e, f in lives)],
    "censored": lambda lives, w: [["time", "censored"], *([e - s, int(f != "F")] for _, s, e, f in lives)],
    "blank": lambda lives, w: [
        [w["life"], w["status"]],
        *([e - s, w["F"] if f == "F" else None] for _, s, e, f in lives),
    ],
    "one and two": lambda lives, w: [["time", "status"], *([e - s, 1 + (f == "F")] for _, s, e, f in lives)],
    "odometers": lambda lives, w: [
        [w["vehicle"], w["fitted"], w["removed"], w["status"]],
        *([v, s, e, w[f]] for v, s, e, f in lives),
    ],
    "dates": lambda lives, w: [
        [w["fitted_on"], w["removed_on"], w["status"]],
        *([day(s), day(e), w[f]] for _, s, e, f in lives),
    ],
    "start and stop": lambda lives, w: [["start", "stop", "event"], *([s, e, int(f == "F")] for _, s, e, f in lives)],
    "intervals": lambda lives, w: [["lower", "upper"], *([e - s, e - s if f == "F" else "*"] for _, s, e, f in lives)],
    "cumulative": lambda lives, w: [[w["vehicle"], "days", w["status"]], *([v, e, w[f]] for v, _, e, f in lives)],
    "cumulative by id": lambda lives, w: [["id", "time", "status"], *([v, e, int(f == "F")] for v, _, e, f in lives)],
    "odometer log": lambda lives, w: as_log(lives, w, int),
    "no fittings": lambda lives, w: as_log(lives, w, int, first_rows=False),
    "dated log": lambda lives, w: as_log(lives, w, day),
    "work orders": as_work_orders,
    "side by side": lambda lives, w: side_by_side(lives),
    "counts": lambda lives, w: [["days", "failures", "survivors"], *as_counts(lives)],
    "weights": lambda lives, w: [
        ["time", "failed", "weight"],
        *(
            [age, fails, count]
            for age, *counts in as_counts(lives)
            for fails, count in zip((1, 0), counts, strict=True)
        ),
    ],
}

dialects = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from([",", ";", "\t", "|", "workbook"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "dates": st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"]),
        "decimals": st.sampled_from(["", ".0", ",00"]),
        "title": st.booleans(),
        "extras": st.booleans(),
    }
)


def write(path, rows, delimiter, encoding, dates, decimals, title, extras):
    if extras:
        rows = [[*rows[0], "Cost", "Brand", "Serial"]] + [
            [*row, 100 + 37 * place % 90, "AB"[place % 2], f"S{place}"] for place, row in enumerate(rows[1:])
        ]
    rows = [["Synthetic export"], [], *rows] if title else rows
    if delimiter == "workbook":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
        return path

    def text(cell):
        return (
            cell.strftime(dates)
            if isinstance(cell, datetime.date)
            else f"{cell}{decimals}"
            if type(cell) is int
            else cell
        )

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows([map(text, row) for row in rows])
    path.write_bytes(buffer.getvalue().encode(encoding))
    return path


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=12)
@given(seed=st.integers(0, 10_000), words=st.sampled_from(LANGUAGES), dialect=dialects)
def test_every_shape_and_dialect_gives_the_lives_or_asks(shape, seed, words, dialect):
    lives = simulated(seed)
    expected = sorted((e - s, e - s if fate == "F" else math.inf, 0) for _, s, e, fate in lives)
    with tempfile.TemporaryDirectory() as folder:
        rows, options = SHAPES[shape](lives, words), {}
        if shape == "work orders":
            rows, failures = rows
            options = {
                "where": {"Description": "~pump"},
                "failure_list": write(Path(folder, "list"), failures, **dialect),
            }
        readings = every_reading(write(Path(folder, "record"), rows, **dialect), **options)
        assert any(lives_of(history) == expected for history in readings)


def survives(data, **options):
    with tempfile.TemporaryDirectory() as folder, suppress(InputError):
        Path(folder, "record").write_bytes(data)
        result = read(Path(folder, "record"), **options)
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.history.lives.units >= result.history.lives.failures and str(result) and result.tables()


HEADERS = "age life km event status censor vehicle id position odometer action date fitted removed current lower upper"
HEADERS += " start stop entry count weight mode part unit location duration"
HEADERS += " failures survivors inspected shipped Jan Feb 1 2 text zq"
CELLS = "0 1 2 5 7 30 900 -1 1.5 1,5 1.234 1e308 1e-320 inf nan * failed running planned replaced fitted reading Left"
CELLS += " Interval 9+ <5 hours Closed Cancelled"
CELLS += ' A B Jan 2024-01-05 2024-03-01 01/02/2024 9999-12-31 0001-01-01 5km 3h 1:30 " #REF! ~ ='
OPTIONS = [
    {"skip_bad_rows": True},
    {"ages": "cumulative"},
    {"watched_until": "end"},
    {"watched_until": "own"},
    {"first_part": "new"},
    {"positions": "all"},
    {"merge_within": 3},
    {"as_of": "2024-02-01"},
    {"where": {"1": "~a"}},
    {"where": {"2": "1"}, "other_rows": "replacements"},
    {"timing": "interval"},
    {"timing": "total"},
    {"header_row": 2},
    {"unit": "km"},
    {"means": {"1": "skip", "(blank)": "before"}},
    *({"columns": {role: "1"}} for role in ("age", "odometer", "shipped", "failures", "survivor_ages", "vehicle")),
]
options = st.lists(st.sampled_from(OPTIONS), max_size=3).map(
    lambda some: {k: v for each in some for k, v in each.items()}
)
cells = st.sampled_from(["", *CELLS.split()])


@settings(max_examples=150)
@given(st.lists(st.sampled_from(HEADERS.split()), min_size=1, max_size=5), st.data(), options)
def test_an_arbitrary_table_gives_a_result_or_an_input_error(header, data, options):
    kinds = [st.sampled_from(data.draw(st.lists(cells, min_size=1, max_size=4))) for _ in header]
    rows = data.draw(st.lists(st.tuples(*kinds), max_size=8))
    survives("\n".join(map(",".join, [header, *rows])).encode(), **options)


@settings(max_examples=150)
@given(st.sampled_from(FILES), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), cells), max_size=4), options)
def test_a_damaged_file_gives_a_result_or_an_input_error(file, damage, options):
    data = file.read_bytes()
    for share, lost, put in damage:
        place = int(share * len(data))
        data = data[:place] + put.encode() + data[place + lost :]
    survives(data, **options)


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_arbitrary_bytes_give_a_result_or_an_input_error(data):
    survives(data)
