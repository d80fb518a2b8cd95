"""Who is answered, what is read, and what is left behind."""

import os
import signal
import stat
import time
from urllib.parse import urlsplit

import pytest

from experiments.app.views import MOST_BYTES
from experiments.inputs.scenario import example_text

LIVES = b"age,event\n" + b"".join(b"%d,%d\n" % (100 + 7 * row, row % 5 > 0) for row in range(30))
PRICES = "[objectives.cost]\nreplacement = 1\nfailure = 5\n"


def is_alive(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:  # noqa: PTH123
            return file.read().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_nothing_is_answered_without_the_token(app):
    assert app.ask(app.root)[0] == app.ask(f"{app.root}app.css")[0] == 200
    for path in ("/", "/app.css", f"{app.root[:-2]}/", f"/x{app.root}", "/%C3%A9/", "/favicon.ico"):
        assert app.ask(path)[:2] == (403, "")


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "example.test"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://example.test"},
        {"Origin": "null"},
        {"Referer": "http://127.0.0.1:1/"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_host_or_site_is_refused(app, header):
    assert app.ask(app.root, **header)[:2] == app.ask(app.root, {"example": "log"}, **header)[:2] == (403, "")
    assert app.ask(app.root, Origin=f"http://{urlsplit(app.address).netloc}")[0] == 200


@pytest.mark.parametrize("key", ["file", "join", "failure_list"])
def test_a_path_in_a_scenario_is_never_read(app, tmp_path, key):
    (private := tmp_path / "private.csv").write_bytes(LIVES.replace(b"age", b"classified"))
    scenario = f"{PRICES}[history]\n{key} = '{private}'\n[plan]\nsince = '{private}'\n"
    files = [("s.toml", scenario.encode()), *([("lives.csv", LIVES)] if key != "file" else [])]
    status, text, _ = app.done(app.root, files=files)
    assert status == 422 and "needs private.csv" in text and "classified" not in text


def test_a_scenarios_record_is_the_upload_whatever_its_name(app, tmp_path):
    scenario = f"{PRICES}[history]\nfile = '../old.csv'\n[plan]\nsince = '{tmp_path}'\n"
    _, text, path = app.done(app.root, files=[("s.toml", scenario.encode()), ("../../new.csv", LIVES)])
    assert "30 parts, of which 24 failed" in text and not list(app.home.glob("new.csv"))
    app.done(path.replace("/file", "/advice"), until="Due in")
    written = app.ask(path.replace("/file", "/download/scenario.toml"))[1]
    assert 'file = "new.csv"' in written and "since" not in written
    assert app.ask(path, {"action": "cancel"})[0] == 200
    assert app.ask(path.replace("/file", "/download/new.csv"))[0] == 404


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("cut.xlsx", b"PK\x03\x04" + bytes(range(256)), "cut.xlsx"),
        ("empty.csv", b"", "empty.csv"),
        ("bare.csv", b"1;2;7\n3;4;8\n5;6;9\n", "the role “age”"),
        ("s.toml", b"[objectives.cost\n", "s.toml: not valid TOML"),
        ("s.toml", b"[objectives.cost]\nreplacment = 1\n", "replacment"),
    ],
)
def test_a_damaged_file_gets_the_commands_message(app, name, content, said):
    text = app.done(app.root, files=[(name, content)])[1].partition('class="alarm"')[2].partition("</p>")[0]
    assert said in text and "--" not in text and str(app.home) not in text


def test_an_upload_past_the_readers_limit_is_refused(tmp_path):
    from experiments.app.views import Pages

    client = Pages(tmp_path, None, None).application().test_client()
    sent = {"CONTENT_LENGTH": str(MOST_BYTES + 1), "CONTENT_TYPE": "multipart/form-data; boundary=x"}
    response = client.post("/", environ_overrides=sent)
    assert response.status_code == 413 and "larger than the limit" in response.text and not list(tmp_path.iterdir())


def test_a_run_is_cancelled_and_ctrl_c_leaves_nothing(own_app):
    app, endless = own_app, example_text("bus-tire") + "\n[simulation]\nreplications = 1500\n"
    path = app.done(app.root, files=[("long.toml", endless.encode())])[2].replace("/prices", "/advice")
    assert "Replace at 17,700 km" in app.done(path, until="Simulating")[1]
    workers, (folder,) = app.workers(), app.home.iterdir()
    assert len(workers) == 2 and stat.S_IMODE(folder.stat().st_mode) == 0o700
    text = app.ask(path, {"action": "cancel"})[1]
    assert "Cancelled" in text and "Replace at 17,700 km" in text and "data-pending" not in text
    deadline = time.monotonic() + 10
    while all(map(is_alive, workers)):
        assert time.monotonic() < deadline
    assert "Simulating" in app.done(path, {"action": "again"}, until="Simulating")[1]
    workers = app.workers()
    os.kill(app.process.pid, signal.SIGINT)
    assert app.process.wait(20) == 0
    assert len(workers) == 2 and not any(map(is_alive, workers)) and not list(app.home.iterdir())


def test_a_newer_export_replaces_the_record_and_a_report_is_none(app, tmp_path):
    from experiments import read

    path, newer = app.done(app.root, files=[("jan.csv", LIVES)])[2], [("feb.csv", LIVES + b"77,1\n")]
    assert "31 parts, of which 25 failed" in app.done(path, {"action": "newer"}, newer)[1]
    assert "have the same columns" in app.done(path, {"action": "add"}, newer)[1]
    read([5, 7]).save(tmp_path)
    for name in ("results.xlsx", "report.html"):
        assert "not a record" in app.done(app.root, files=[(name, (tmp_path / name).read_bytes())])[1]


def test_groups_get_a_price_each_and_two_tabs_keep_their_own(app):
    rows = (b"%d,%s\n" % (life + 9 * row, name) for row in range(25) for life, name in ((100, b"<i>"), (300, b"B.2")))
    path = app.done(app.root, files=[("brands.csv", b"age,brand\n" + b"".join(rows))])[2]
    path = app.done(path, {"action": "by", "by": "brand"})[2].replace("/file", "/prices")
    text = app.ask(path)[1]
    assert 'aria-label="&lt;i&gt;: a planned replacement"' in text and "<i>" not in text
    prices = {"objectives.cost.replacement": "1", "objectives.cost.failure": "5"}
    tabs = [app.ask(path, prices | {"groups.B.2.objectives.cost.replacement": own})[2] for own in ("1", "50")]
    for tab, winner in zip(tabs, ("Buy B.2", "Buy &lt;i&gt;"), strict=True):
        assert winner in app.done(tab, until="The rules")[1]
        app.ask(tab, {"action": "cancel"})
