"""Groups of options that several commands share. A command takes each as one dataclass."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

if TYPE_CHECKING:
    from experiments.inputs.scenario import Scenario


class Commands(TyperGroup):
    """Refuses a second --by or --sheet, which would otherwise replace the first in silence."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        for flag, remedy in (("--by", "keep to one group with --where"), ("--sheet", "add one with --join-sheet")):
            pairs = zip(args, [*args[1:], ""], strict=True)
            values = {word.partition("=")[2] or value for word, value in pairs if word.partition("=")[0] == flag}
            if len(values) > 1:
                raise typer.BadParameter(f"it takes one value, and was given {len(values)}; {remedy}", param_hint=flag)
        return super().resolve_command(ctx, args)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of each dataclass parameter, and hands the command the filled dataclass."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        parameter.name: parameter.annotation for parameter in own if dataclasses.is_dataclass(parameter.annotation)
    }
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for declared in own
        for parameter in (
            inspect.signature(declared.annotation).parameters.values() if declared.name in groups else [declared]
        )
    ]

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        filled = {
            name: group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**values, **filled)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def option(metavar: str | None, text: str, *names: str, panel: str | None = None) -> Any:
    return typer.Option(*names, metavar=metavar or " ", help=text, show_default=False, rich_help_panel=panel)


def _reading(metavar: str | None, text: str, *names: str) -> Any:
    return option(metavar, text, *names, panel="Reading and fitting the record")


def _pairs(flag: str, form: str, texts: list[str] | None, sign: str = "=") -> dict[str, list[str]]:
    """The values under each name. `sign` is a pattern for what comes between the two."""
    from analytic.errors import InputError

    found: dict[str, list[str]] = {}
    for text in texts or ():
        name, *value = re.split(sign, text, maxsplit=1)
        if not value:
            raise InputError(f"{flag} {text}: write it as {form}")
        found.setdefault(name.strip(), []).append(re.sub(r"^(!?~)\s+", r"\1", value[0].strip()))
    return found


@dataclass
class Layout:
    sheet: Annotated[str | None, _reading("NAME", "A workbook's sheet, by name or number.")] = None
    header_row: Annotated[int | None, _reading("N", "Where the header is; 0 for none.")] = None
    column: Annotated[list[str] | None, _reading("ROLE=NAME", "Which column holds what: age=Laufleistung.")] = None
    where: Annotated[
        list[str] | None,
        _reading("COLUMN=VALUE", "Keep only these rows; with ~ those that contain it, with !~ the rest."),
    ] = None
    unit: Annotated[str | None, _reading("UNIT", "The unit of the file's ages.")] = None
    failed: Annotated[list[str] | None, _reading("VALUE", "A status that means failed.")] = None
    removed: Annotated[list[str] | None, _reading("VALUE", "A status that means removed unfailed.")] = None
    running: Annotated[list[str] | None, _reading("VALUE", "A status that means still running.")] = None
    means: Annotated[
        list[str] | None, _reading("VALUE=WORD", "Any other meaning: unfailed, fitted, reading, before or skip.")
    ] = None
    decimal: Annotated[str | None, _reading(". or ,", "The decimal mark.")] = None
    dates: Annotated[str | None, _reading("ORDER", "dmy, mdy or ymd.")] = None
    encoding: Annotated[str | None, _reading("NAME", "Such as cp1251.")] = None
    ages: Annotated[str | None, _reading("WHOSE", "own, cumulative, snapshots or periods.")] = None
    timing: Annotated[str | None, _reading("WHEN", "Of counted failures: exact, interval, before or total.")] = None
    first_part: Annotated[str | None, _reading("new|skip", "Parts that were on before a log began.")] = None
    watched_until: Annotated[str | None, _reading("own|end", "Each vehicle's own last row, or the log's end.")] = None
    positions: Annotated[str | None, _reading("all|logged", "Which positions each vehicle of a log has.")] = None
    merge_within: Annotated[str | None, _reading("DAYS", "Orders this close are one job; or none.")] = None
    other_rows: Annotated[str | None, _reading("WHAT", "What --where leaves out: presence or replacements.")] = None
    failure_list: Annotated[str | None, _reading("FILE", "Lists the failures; the rest were planned.")] = None
    join: Annotated[list[str] | None, _reading("FILE", "A second table of the same parts or vehicles.")] = None
    join_sheet: Annotated[list[str] | None, _reading("NAME", "The same, from a sheet.")] = None
    watched_from: Annotated[str | None, _reading("DATE", "From when failures were recorded; or start.")] = None
    refitted: Annotated[str | None, _reading("same|new", "A serial that is fitted again after a removal.")] = None
    spellings: Annotated[str | None, _reading("same|apart", "Tags such as FAN-201 and fan 201.")] = None
    slips: Annotated[str | None, _reading("omit|keep", "Dates and readings that are out of line.")] = None
    part: Annotated[list[str] | None, _reading("NAME=WORD", "Orders with this word are about that part.")] = None
    parts_per_vehicle: Annotated[int | None, _reading("N", "So many like parts, in a log with no position.")] = None
    as_of: Annotated[str | None, _reading("DATE", "Cut the record at this date.")] = None
    limit: Annotated[float | None, _reading("X", "Of wear: the reading at which a part is worn out.")] = None
    new: Annotated[float | None, _reading("X", "Of wear: the reading of a new part.")] = None
    by: Annotated[str | None, _reading("COLUMN", "Treat each value of this column as a group.")] = None
    groups_are: Annotated[str | None, _reading("WHAT", "parts, alternatives or positions.")] = None
    covariate: Annotated[list[str] | None, _reading("COLUMN", "Regress log life on it; repeats.")] = None
    labels: Annotated[str | None, _reading("fitted|removed", "Which part a replacement's row describes.")] = None
    skip_bad_rows: Annotated[bool, _reading(None, "List bad rows and go on without them.", "--skip-bad-rows")] = False

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None and value is not False}

    def for_reading(self) -> dict[str, Any]:
        columns = _pairs("--column", "ROLE=NAME", self.column)
        tables = {
            "columns": {role: names[0] if len(names) == 1 else names for role, names in columns.items()},
            "where": _pairs("--where", "COLUMN=VALUE or COLUMN~TEXT", self.where, "=|(?=!?~)"),
            "means": {value: words[-1] for value, words in _pairs("--means", "VALUE=WORD", self.means).items()},
        }
        tables["parts"] = _pairs("--part", "NAME=WORD", self.part)
        paired = ("column", "part", *tables)
        given = self._given(*(entry.name for entry in dataclasses.fields(Layout) if entry.name not in paired))
        if "covariate" in given:
            given["covariates"] = given.pop("covariate")
        if "merge_within" in given:
            with suppress(ValueError):
                given["merge_within"] = float(given["merge_within"])
        return given | {name: table for name, table in tables.items() if table}


@dataclass
class Reading(Layout):
    distribution: Annotated[str | None, _reading("NAME", "The family to fit, or best.")] = None
    shape: Annotated[float | None, _reading("NUMBER", "Fix the shape, for scarce data.")] = None
    by_mode: Annotated[bool, _reading(None, "Fit each failure mode on its own.", "--by-mode")] = False
    at: Annotated[list[str] | None, _reading("COLUMN=VALUE", "The value of a covariate to decide at.")] = None
    repair: Annotated[str | None, _reading("MODEL", "Fit the failures as repaired: minimal, partial or kijima2.")] = (
        None
    )

    def for_fitting(self) -> dict[str, Any]:
        at = {name: values[-1] for name, values in _pairs("--at", "COLUMN=VALUE", self.at).items()}
        return self._given("distribution", "shape", "by_mode", "repair") | ({"at": at} if at else {})

    def values(self) -> dict[str, Any]:
        """As dotted keys of a scenario."""
        sections = {"history": self.for_reading(), "fit": self.for_fitting()}
        return {f"{section}.{key}": value for section, table in sections.items() for key, value in table.items()}


@dataclass
class Overrides:
    history: Annotated[Path | None, option("FILE", "A failure record: CSV, TSV or Excel.")] = None
    set_: Annotated[list[str] | None, option("KEY=VALUE", "Override a value: lifetime.shape=9.", "--set")] = None

    def values(self, reading: Reading) -> dict[str, Any]:
        from experiments.inputs.documents import parse_setting

        return dict(map(parse_setting, self.set_ or ())) | reading.values()


def _by_name(flag: str, texts: list[str] | None) -> dict[str, float] | None:
    from analytic.errors import InputError

    try:
        return {name.strip(): float(value) for name, _, value in (text.rpartition("=") for text in texts or ())} or None
    except ValueError:
        raise InputError(f"{flag} takes a plain number such as 1250.50, or NAME=NUMBER for one group") from None


@dataclass
class Pricing(Overrides):
    price: Annotated[list[str] | None, option("[NAME=]X", "Of a replacement, if the record has none.")] = None
    failure_price: Annotated[list[str] | None, option("[NAME=]X", "What a failure costs on top.")] = None
    currency: Annotated[str | None, option("NAME", "Of those prices, such as EUR.")] = None
    seed: Annotated[int | None, option("N", "The seed of everything random; by default 1.")] = None

    def inputs(self, source: Path | None, reading: Reading) -> tuple["Scenario", Any]:
        """The scenario, and the record or None."""
        from analytic.errors import InputError
        from experiments.cli.prompt import Interview
        from experiments.records.questions import asker
        from experiments.studies.shared.opening import Stated, scenario_for

        values = self.values(reading) | ({} if self.seed is None else {"simulation.seed": self.seed})
        prices = {
            "replacement": _by_name("--price", self.price),
            "failure": _by_name("--failure-price", self.failure_price),
        }
        ask = person.price if isinstance(person := asker.get(), Interview) else None
        given = Stated(values, {key: price for key, price in prices.items() if price}, self.currency, ask)
        scenario, record = scenario_for(source, self.history, given)
        if reading.values() and record is None and not scenario.history.file:
            raise InputError("the options for reading and fitting a record need one; give it with --history")
        return scenario, record


@dataclass
class Problem(Pricing):
    scenario: Annotated[
        Path | None,
        typer.Argument(
            help="A record, a TOML scenario or a results.json; by default the bus tire.", show_default=False
        ),
    ] = None

    def load(self, reading: Reading) -> tuple["Scenario", Any]:
        return self.inputs(self.scenario, reading)


@dataclass
class Machines:
    workers: Annotated[int | None, option("N", "Local processes; by default as many as pay off.")] = None
    scheduler: Annotated[str | None, option("ADDRESS", "A Dask scheduler to run on.")] = None


@dataclass
class Output:
    out: Annotated[Path | None, option("DIR", "Write the report, results.json, tables and figures here.")] = None
    json: Annotated[bool, option(None, "Print one JSON document instead of text.", "--json")] = False
    no_input: Annotated[bool, option(None, "Never ask at the terminal.", "--no-input")] = False
    figures: Annotated[list[str] | None, option("FORMAT", "Of the figures' files: png, svg or pdf; repeats.")] = None
