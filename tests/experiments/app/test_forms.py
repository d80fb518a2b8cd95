"""Numbers as people type them, drafts, and the commands' messages in the page's terms."""

import ast
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import InputError, load_scenario, read_history, run
from experiments.app.drafts import Draft
from experiments.app.fields import number_in
from experiments.app.prices_form import Known, PricesForm
from experiments.app.reading_form import ROLES, SETTINGS
from experiments.app.terms import plain
from experiments.inputs.settings import ReadingOptions
from experiments.records import vocabulary
from experiments.running.memory import remembering
from experiments.studies.run.glance import preview
from experiments.studies.shared.from_record import from_record

ROOT = Path(__file__).parents[3]


@given(st.integers(0, 10**9), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]), st.booleans())
def test_a_price_reads_the_same_in_every_convention(cents, marks, is_grouped):
    text = f"{cents / 100:,.2f}".translate({ord(","): marks[0] if is_grouped else "", ord("."): marks[1]})
    assert number_in(text) == cents / 100


@pytest.mark.parametrize("text", ["1,250", "1.250", "-3", "1,2,3", "12 50", "nan", "1e999", "€5", "1.250.00"])
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(InputError):
        number_in(text)


def test_every_role_and_every_reading_option_has_its_place():
    assert sorted(role for roles in ROLES.values() for role in roles) == sorted(vocabulary.ROLES)
    elsewhere = {"file", "join", "failure_list", "columns", "where", "means", "parts", "by"}
    assert {field.path[1] for field in SETTINGS if field.path[0] == "history"} | elsewhere == set(
        ReadingOptions.model_fields
    )


def test_the_form_starts_from_the_file_and_keeps_what_is_right():
    known = Known("km", "mm", ["A", "B.2"], {"replacement": {"A": 520.0, "B.2": 1.125}}, "EUR")
    form = PricesForm(Draft("", ("t.csv",)), known)
    sent = form.texts | {"objectives.cost.failure": "60", "objectives.cost.failure-to": "900,5", "today.rule": "depth"}
    assert form.filled(sent | {"today.depth": "x"})[1].keys() == {"today.depth", "today.every"}
    draft, faults = form.filled(sent | {"today.depth": "4,5", "today.every": "5 000"})
    assert not faults and draft.document["current"] == {"policy": "depth:5000,4.5"}
    assert draft.document["doubt"] == {"objectives.cost.failure": [60, 900.5]}
    assert draft.document["groups"]["B.2"]["objectives"]["cost"] == {"replacement": 1.125}
    again = PricesForm(draft, known)
    assert again.filled(again.texts)[0].document["objectives"] == draft.document["objectives"]
    assert not draft.reading_with(by="other").is_priced and "groups" not in draft.reading_with(by="other").document


def test_no_message_of_the_reader_or_the_advice_keeps_an_option():
    texts = []
    for folder in ("records", "parts", "advice", "studies/run", "studies/shared", "studies/fit", "studies/groups"):
        for path in (ROOT / "experiments" / folder).rglob("*.py"):
            tree = ast.parse(path.read_text("utf-8"))
            skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in skipped)
            texts += [node.value for node in constants if re.search(r"\w --[a-z]{2}", str(node.value))]
    assert len(texts) > 60
    assert [text for text in map(plain, texts) if re.search("--[a-z]", text)] == []
    assert plain("add --ages cumulative") == "add “Ages are: the machine's”"
    assert plain("in row 3, 'seal --worn' is unknown") == "in row 3, 'seal --worn' is unknown"


def test_another_price_costs_no_fit_and_gives_the_rule_of_a_run(monkeypatch):
    history = read_history(ROOT / "experiments/examples/bus_tire_log.csv")
    first = from_record(history, {"fit.resamples": 100}, {"replacement": 100, "failure": 50})[0]
    second = load_scenario(first, {"objectives.cost.failure": 700})
    expected = run(second, history, engine="array", replications=2).advice.rule.text
    with remembering({}):
        before = preview(first, history).headline
        monkeypatch.setattr("experiments.advice.examining.fit_history", None)
        after = preview(second, history).headline
    assert after.lower().startswith(expected) and not before.lower().startswith(expected)


def test_the_files_prices_follow_the_rows_and_typed_ones_stay():
    def known(**prices):
        return Known("km", None, [*prices], {"replacement": prices})

    form = PricesForm(Draft("", ("t.csv",)).reading_with(by="brand"), known(A=5.0, B=6.0))
    draft = form.filled(form.texts | {"objectives.cost.failure": "60", "groups.B.objectives.cost.replacement": "9"})[0]
    assert PricesForm(draft, known(A=5.0, B=6.0)).is_settled
    for later in (draft, draft.reading_with(by=None).reading_with(by="brand")):
        form = PricesForm(later, known(A=7.0, B=8.0))
        assert not form.is_settled and form.texts["objectives.cost.failure"] == "60"
        assert [form.texts[f"groups.{name}.objectives.cost.replacement"] for name in "AB"] == ["7", "9"]


@pytest.mark.parametrize("written", ["295/80R22.5", '"295/80R22.5"'])
def test_a_group_with_a_dot_in_its_name_takes_a_range(written):
    doubt = {f"groups.{written}.objectives.cost.failure": [0, 200]}
    scenario = load_scenario({"objectives": {"cost": {"replacement": 1}}, "doubt": doubt}).at_means()
    assert scenario.of_group("295/80R22.5").objectives["cost"].failure == pytest.approx(100, rel=0.01)
    assert list(scenario.of_group("295/80R22.5").doubts) == ["objectives.cost.failure"]
