"""One table gives the same cells in every kind of file, and a date the same day in every spelling."""

import datetime
import gzip
import io
import json
import struct
import tracemalloc
import zipfile
from email.message import EmailMessage

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from experiments import InputError, read_history
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells import archive, grid
from experiments.records.cells.column import Column
from experiments.records.cells.source import open_source

FRAME = pd.DataFrame({"hours": [410, 95.5, 730], "status": ["failed", "running", "failed"]})
LIVES = [(95.5, "running"), (410, "failed"), (730, "failed")]
CSV, RECORDS = FRAME.to_csv(index=False), FRAME.to_dict("records")
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]


@pytest.fixture
def saved(tmp_path):
    """Under a name that tells nothing."""

    def save(content):
        (tmp_path / "export").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "export"

    return save


@pytest.fixture
def table(saved):
    return lambda content: open_source(saved(content), ReadingOptions()).table(ReadingOptions())


def lives(path, **options):
    found = read_history(path, **options).table
    return sorted(zip(found["age"], found["state"], strict=True))


def columns(table):
    return {column.header: column.labels.cells.tolist() for column in table.columns}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return data.getvalue()


def xlsx(rows, code=None, epoch=None):
    """`code` is the number format of the last column."""
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for number, row in enumerate(rows, 1):
        book.active.append(row)
        if code:
            book.active.cell(number, len(row)).number_format = code
    book.save(data := io.BytesIO())
    return data.getvalue()


def ods_cell(cell, more=""):
    if not isinstance(cell, str):
        return f'<table:table-cell office:value-type="float" office:value="{cell}" {more}/>'
    if cell.startswith("<"):
        return cell
    return f'<table:table-cell office:value-type="string" {more}><text:p>{cell}</text:p></table:table-cell>'


def ods(rows, styles="", start="", end=""):
    body = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in rows)
    sheet = f'<table:table table:name="S">{start}{body}{end}</table:table>'
    return zipped({"content.xml": f"<office:document-content>{styles}{sheet}</office:document-content>"})


def xml_cell(cell):
    if isinstance(cell, str) and cell.startswith("<"):
        return cell
    return f'<Cell><Data ss:Type="{"String" if isinstance(cell, str) else "Number"}">{cell}</Data></Cell>'


def spreadsheet_xml(rows, start=""):
    body = "".join(f"<Row>{''.join(map(xml_cell, row))}</Row>" for row in rows)
    return f'<?xml version="1.0"?><Workbook>{start}<Worksheet ss:Name="S"><Table>{body}</Table></Worksheet></Workbook>'


def web_archive(page):
    message = EmailMessage()
    message["MIME-Version"] = "1.0"
    message.set_content(page, subtype="html", cte="quoted-printable")
    return message.as_bytes()


KINDS = {
    **{f"json {form}": FRAME.to_json(orient=form) for form in ("records", "columns", "index", "split", "table")},
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json of lists": json.dumps(FRAME.to_dict("list")),
    "json of rows": json.dumps(ROWS),
    "json wrapped": json.dumps({"meta": {"page": 1}, "tags": ["a"], "d": {"results": RECORDS}}, indent=1),
    "json nested": json.dumps([{"hours": each["hours"], "result": {"status": each["status"]}} for each in RECORDS]),
    "json listed": json.dumps([{"site": "A", "parts": RECORDS[:2]}, {"site": "B", "parts": RECORDS[2:]}]),
    "json in utf-16": json.dumps(RECORDS).encode("utf-16"),
    "zip": zipped({"out/a.csv": CSV, "__MACOSX/out/._a.csv": b"\0\5", "logo.png": b"\0", "README.txt": "See the file"}),
    "zip of a workbook": zipped({"a.xlsx": xlsx(ROWS)}),
    "gzip": gzip.compress(CSV.encode()),
    "html": FRAME.to_html(index=False),
    "html with row numbers": FRAME.to_html(),
    "html in a frame": f"<html><table><tr><td>Depot</td></tr><tr><td>{FRAME.to_html(index=False)}</td></tr></table>",
    "mhtml": web_archive(FRAME.to_html(index=False)),
    "xml": spreadsheet_xml(ROWS),
    "ods": ods(ROWS),
    "csv with a bracket first": "[2024 export]\n" + CSV,
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_file_gives_the_same_lives(saved, kind):
    assert lives(saved(KINDS[kind])) == LIVES


@pytest.mark.parametrize(
    ("content", "second"),
    [
        (zipped({"a.csv": "age\n5\n", "b.csv": CSV}), "b.csv"),
        (json.dumps({"pumps": [{"age": 5}], "fans": RECORDS}), "fans"),
        ("<table><tr><td>age<tr><td>5</table>" + FRAME.to_html(), "table 2"),
    ],
    ids=["zip", "json", "html"],
)
def test_several_tables_are_sheets(saved, content, second):
    with pytest.raises(InputError, match="--sheet"):
        read_history(saved(content))
    assert lives(saved(content), sheet=second) == lives(saved(content), sheet="2") == LIVES


def test_nested_names_keep_what_tells_them_apart(table):
    record = {"fitted": {"date": "2024-01-05"}, "removed": {"date": None}, "tire": {"odometer": 5}}
    assert list(columns(table(json.dumps([record])))) == ["fitted.date", "removed.date", "odometer"]


MERGED = {
    "html": "<table><tr><th>bus<th>km<tr><td rowspan=2>A&amp;B<td>5<tr><td>6<script>x</script><tr><td>C<td>7</table>",
    "xml": spreadsheet_xml(
        [
            ["bus", "km"],
            ['<Cell ss:MergeDown="1"><Data ss:Type="String">A&amp;B</Data></Cell>', 5],
            ['<Cell ss:Index="2"><Data ss:Type="Number">6</Data></Cell>'],
            ["C", 7],
        ]
    ),
    "ods": ods(
        [
            ["bus", "km"],
            [ods_cell("A&amp;B", 'table:number-rows-spanned="2"'), 5],
            ["<table:covered-table-cell/>", 6],
            ["C", 7],
        ]
    ),
}


@pytest.mark.parametrize("kind", MERGED)
def test_a_merged_cell_holds_for_each_of_its_rows(table, kind):
    assert columns(table(MERGED[kind])) == {"bus": ["A&B", "A&B", "C"], "km": ["5", "6", "7"]}


def repeated(rows, cell):
    return f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'


def test_repeats_and_durations_in_an_ods(saved):
    cell = '<table:table-cell office:value-type="time" office:time-value="PT1234H30M00S"/>'
    path = saved(ods([["life"]], end=repeated(3, cell) + repeated(1_048_000, "<table:table-cell/>")))
    assert (lives(path), read_history(path).unit) == ([(1234.5, "failed")] * 3, "hours")


REFUSED = {
    "line 2, column 9: the JSON is broken": '[{"age": 5},\n{"age": }]',
    "holds no table; give a list of records": '{"error": "denied"}',
    "hold the lists": '[{"a": [{"age": 5}], "b": [{"age": 6}]}]',
    "not a workbook, archive or table": "[" * 100_000,
    "HTML or XML holds no table": '<?xml version="1.0"?><lives><life>5</life></lives>',
    "cut short": FRAME.to_html()[:-60],
    "DOCTYPE": spreadsheet_xml([["age"], ["&a;"]]).replace("<Workbook", '<!DOCTYPE w [<!ENTITY a "5">]><Workbook'),
    "archive inside an archive": gzip.compress(zipped({"a.csv": CSV})),
    "unusual compression": zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2),
    "end-of-stream": gzip.compress(CSV.encode())[:-12],
    "cell BI1000004 lies far": ods(
        ROWS, end=repeated(999_999, "") + repeated(1, "<table:table-cell/>" * 60 + ods_cell("x"))
    ),
    "span 1,000,004 rows": ods(ROWS, end=repeated(10**6, ods_cell(1, 'table:number-columns-repeated="90"'))),
    "#DIV/0! in cell A5": ods([*ROWS, [ods_cell("#DIV/0!", 'calcext:value-type="error"'), "failed"]]),
    "#REF! in cell A5": spreadsheet_xml([*ROWS, ['<Cell><Data ss:Type="Error">#REF!</Data></Cell>', "failed"]]),
    "line 3: it holds a NUL": "age,event\r\n5,1\r\n7\0,0\r\n",
    "row 2: column 'life .km.' is in km, but this row says miles": "life (km),status\nmiles,\n5,failed\n",
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_read_is_named(saved, words):
    with pytest.raises(InputError, match=words):
        read_history(saved(REFUSED[words]))


def understated(data):
    """A zip whose directory says that its last file is small."""
    entry = data.rindex(b"PK\x01\x02")
    return data[: entry + 24] + struct.pack("<I", 100) + data[entry + 28 :]


@pytest.mark.parametrize(("limit", "words"), [("size", "unpacks to over"), ("rows", "the limit is 1,000 rows")])
@pytest.mark.parametrize("kind", ["xlsx", "understated xlsx", "zip", "gzip"])
def test_a_bomb_is_refused_before_it_is_held(saved, monkeypatch, kind, limit, words):
    if limit == "size":
        monkeypatch.setattr(archive, "_ALWAYS_ALLOWED", 1_000_000)
    else:
        monkeypatch.setattr(grid, "MOST_ROWS", 1000)
    rows = b"<row><c><v>1</v></c></row>\n" * 400_000
    data = zipped({"xl/workbook.xml": "", "xl/worksheets/sheet1.xml": rows} if "xlsx" in kind else {"a.csv": rows})
    path = saved(gzip.compress(rows) if kind == "gzip" else understated(data) if "under" in kind else data)
    tracemalloc.start()
    with pytest.raises(InputError, match=words):
        read_history(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(rows) / 4


@pytest.mark.parametrize(
    ("code", "held", "value", "unit"),
    [
        ("0%", 0.07, 7, None),
        ("0.0%;[Red]-0.0%", 0.1234, 12.34, None),
        ('0"%"', 63, 63, None),
        ("# ??/32", 0.375, 12, None),
        ("# ?/?", 7.5, 7.5, None),
        ('#,##0 "mi"', 1.234, 1.234, "miles"),
        (r"0\ \k\m", 500, 500, "km"),
        ('0 "x1000 km"', 50, 50, "thousand km"),
        ('0, "tsd km"', 50_000, 50_000, "km"),
        ('0.0,,"M"', 2e6, 2e6, None),
        ('0.00 "$/km"', 3, 3, None),
    ],
)
def test_a_number_is_read_as_its_format_shows_it(table, code, held, value, unit):
    column = table(xlsx([["age"], [held]], code)).columns[0]
    numbers = column.numbers(",")
    assert (numbers.values[0], numbers.units and numbers.units.cells[0]) == (value, unit)
    assert column.holds_numbers and not column.decimal_marks


def tread(readings, header="tread depth"):
    return [["serial", "km run", header], *([f"T{row}", 9000 * row, each] for row, each in enumerate(readings, 1))]


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


LEFT = [32, 24, 16, 9]
SHARES = [each / 32 for each in LEFT]
ODS_32NDS = (
    '<number:number-style style:name="N"><number:fraction number:denominator-value="32"/></number:number-style>'
    '<style:style style:name="c" style:data-style-name="N"/>'
)
ODS_COLUMNS = '<table:table-column table:number-columns-repeated="2"/><table:table-column default-cell-style-name="c"/>'
XML_32NDS = '<Styles><Style ss:ID="c"><NumberFormat ss:Format="#\\ ??/32"/></Style></Styles>'
XML_CELL = '<Cell ss:StyleID="c"><Data ss:Type="Number">{}</Data></Cell>'
ODS_SHARE = '<table:table-cell office:value-type="percentage" office:value="{}"/>'
WORN = {
    "32nds in text": as_csv(tread(f"{each}/32" for each in LEFT)),
    "32nds in xlsx": xlsx(tread(SHARES), "# ??/32"),
    "32nds in lowest terms": xlsx(tread(SHARES), "# ??/??"),
    "32nds in ods": ods(tread(SHARES), ODS_32NDS, ODS_COLUMNS),
    "32nds in xml": spreadsheet_xml(tread(map(XML_CELL.format, SHARES)), XML_32NDS),
    "% in xlsx": xlsx(tread(each / 100 for each in LEFT), "0%"),
    "% in ods": ods(tread(ODS_SHARE.format(each / 100) for each in LEFT)),
    "mm in a format": xlsx(tread(LEFT), '0.0 "mm"'),
    "mm as fractions": xlsx(tread(LEFT, "tread depth (mm)"), "# ?/?"),
    " under a remark": as_csv(tread(LEFT, "tread depth (to 25%)")),
}


@pytest.mark.parametrize("kind", WORN)
def test_wear_is_read_as_it_is_shown(saved, kind):
    wear = read_history(saved(WORN[kind]), limit=4, new=40).wear
    assert wear.unit == kind.split(" ")[0]
    assert sorted(wear.readings["worn"]) == pytest.approx([40 - each for each in LEFT])


@pytest.mark.parametrize("date", [datetime.date(2032, 7, 1), "Jul-32", "7/1/1932"])
def test_a_reading_that_became_a_date_cannot_be_skipped(saved, date):
    with pytest.raises(InputError, match=r"row 4.*Excel made of 7/32") as refusal:
        read_history(saved(xlsx(tread(["20/32", "16/32", date]))), limit=4, new=22, skip_bad_rows=True)
    assert "--skip-bad-rows" not in str(refusal.value)


def day(*fields):
    return (datetime.datetime(*fields) - datetime.datetime(1970, 1, 1)).total_seconds() / 86_400


def days(*cells, order="dmy"):
    return Column("", np.array(cells, dtype=object)).days(order).tolist()


def test_day_numbers_count_from_the_workbook_s_own_epoch(table):
    rows = [["fitted on"], [(datetime.date(2021, 3, 15) - datetime.date(1904, 1, 1)).days]]
    for content in (
        xlsx(rows, epoch=CALENDAR_MAC_1904),
        spreadsheet_xml(rows, "<ExcelWorkbook><Date1904/></ExcelWorkbook>"),
        ods(rows, '<table:null-date table:date-value="1904-01-01"/>'),
    ):
        assert table(content).columns[0].days("dmy").tolist() == [day(2021, 3, 15)]


@pytest.mark.parametrize("spelling", ["%d/%m/%y", "%d.%m.%y 00:00", "%d-%b-%y", "%b %d, %y", "%d%b%y"])
def test_a_year_of_two_digits_is_the_latest_that_is_not_in_the_future(spelling):
    today = datetime.date.today()
    past = [today, datetime.date(1967, 3, 15), datetime.date(1970, 3, 15), today - datetime.timedelta(36_500)]
    assert days(*(f"{each:{spelling}}" for each in past)) == [day(*each.timetuple()[:3]) for each in past]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("06/08/2022 01:35 p. m.", (13, 35)),
        ("06/08/2022 12:05\u202fa.\xa0m.", (0, 5)),
        ("6/8/2022, 3:04 P.M.", (15, 4)),
        ("6 Aug 2022 3pm", (15,)),
        ("06.08.2022 10:30 CET", (10, 30)),
        ("2022-08-06 10:30 CEST", (10, 30)),
        ("2022-08-06 10:30:00 UTC", (10, 30)),
        ("2022-08-06T10:30:00+02:00", (8, 30)),
        ("06/08/2022 10:30 GMT-3", (13, 30)),
        ("Sat Aug 06 10:30:15 EDT 2022", (10, 30, 15)),
        ("Saturday, August 6th, 2022", ()),
        ("6 de agosto de 2022 a las 10:30", (10, 30)),
        ("6. August 2022 10.30 Uhr", (10, 30)),
        ("6 août 2022 à 10h30", (10, 30)),
        ("06-AUG-22 10.30.00.000000 PM", (22, 30)),
        ("06AUG2022:10:30:00", (10, 30)),
        ("2022-Aug-06", ()),
        ("/Date(1659744000000)/", ()),
    ],
)
def test_times_of_day(text, time):
    assert days(text) == pytest.approx([day(2022, 8, 6, *time)], abs=1e-6)


def test_what_only_resembles_a_date():
    cells = ["31/02/2024", "15/03/2024 25:61", "13/13/9999", "may fail 2024", "Mar 15", "15/03/24 or so", "512"]
    assert days(*cells) == [np.inf] * len(cells)
    assert days("15/03/2204", "01/01/1970") == [day(2204, 3, 15), 0]


TYPED = ["31/12/9999", "12/31/9999 11:59:59 PM", "9999-12-31T23:59:59-05:00", "99991231", "2999-12-31", "31-DEC-4712"]
TYPED += ["0000-00-00", "0000-00-00 00:00:00", "00.00.0000", "00000000", "00/01/1900", "1899-12-30", "0001-01-01"]


@pytest.mark.parametrize("cell", [*TYPED, datetime.date.max, pd.Timestamp("1900-01-01"), 2958465.0, "401768", 0])
def test_an_open_end_is_an_empty_cell(cell):
    column = Column("", np.array(["15/03/2024", cell, cell], dtype=object))
    assert column.holds_dates and np.isnan(column.days("dmy")).tolist() == [False, True, True]
    assert column.words.holds("").tolist() == column.matching(("(blank)",)).tolist() == [False, True, True]


def test_open_ends_in_the_date_cells_of_a_workbook(table):
    column = table(xlsx([["removed on"], [45_366], [2_958_465], [0], [1]], "yyyy-mm-dd")).columns[0]
    np.testing.assert_array_equal(column.days("dmy"), [day(2024, 3, 15), np.nan, np.nan, np.nan])


def test_a_bare_year_is_its_middle_but_does_not_look_like_a_date():
    assert days("1957", 1957.0) == pytest.approx([(day(1957, 1, 1) + day(1958, 1, 1)) / 2] * 2, abs=0.5)
    assert not Column("", np.array(["1957", "1980"], dtype=object)).holds_dates


@pytest.mark.parametrize(
    ("text", "headers"),
    [
        ("Life (h),Status\nhours,\n5,failed\n", ["Life (h)", "Status"]),
        ("Run,Depth,Air\nmi,32nds,psi\n5,9,100\n", ["Run (mi)", "Depth (32nds)", "Air (psi)"]),
        ("Age,Date\nx1000 km,dd/mm/yyyy\n5,15/03/2024\n", ["Age (x1000 km)", "Date (dd/mm/yyyy)"]),
        ("ref,span,grade,lined\nA1,5,H,N\n", ["ref", "span", "grade", "lined"]),
    ],
)
def test_the_header_and_its_units(table, text, headers):
    assert list(columns(table(text))) == headers


def test_row_numbers_are_no_data(saved, table):
    assert lives(saved(FRAME.iloc[::-1].to_csv())) == LIVES
    assert lives(saved('"","x"\n"1",40\n"2",70\n')) == [(40, "failed"), (70, "failed")]
    assert columns(table(",status,site\n410,failed,A\n95,running,A\n"))[""] == ["410", "95"]


@pytest.mark.parametrize("footer", ["Printed by,,Printed on", "Gedruckt am:,15.03.2024,", "Page 1 of 1,,x"])
def test_a_footer_is_no_data_but_a_short_row_is(table, footer):
    found = table(f"part,age,status\nfan,5,failed\nfan,6,failed\nfan,8,failed\nPrinted circuit,7,\n{footer}\n")
    assert found.skipped == {"a remark": [6]}


@pytest.mark.parametrize(("name", "page"), [("Général", "cp1252"), ("Müller’s", "cp1252"), ("Кама летняя", "cp1251")])
def test_a_file_of_two_encodings_has_one_spelling(table, name, page):
    rows = f"5,{name}\n" * 20
    found = table(f"age,brand\n{rows}".encode() + rows.encode(page))
    assert set(columns(found)["brand"]) == {name} and "mixes UTF-8" in found.notes[0]


def test_the_apostrophe_that_guards_a_name_is_dropped(table):
    found = table("age,brand\n5,'-5 ply\n6,'=A\n7,'t Hooft\n")
    assert columns(found)["brand"] == ["-5 ply", "=A", "'t Hooft"]
