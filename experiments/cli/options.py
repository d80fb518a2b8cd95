"""Groups of options that several commands share. A command takes each as one dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from experiments.inputs.scenario import Scenario


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of each dataclass parameter, and hands the command the filled dataclass."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {each.name: each.annotation for each in own if dataclasses.is_dataclass(each.annotation)}
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for each in own
        for parameter in (inspect.signature(each.annotation).parameters.values() if each.name in groups else [each])
    ]

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        filled = {
            name: group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**values, **filled)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in parameters}
    return expanded


def option(metavar: str | None, text: str, *names: str, panel: str | None = None) -> Any:
    return typer.Option(*names, metavar=metavar or " ", help=text, show_default=False, rich_help_panel=panel)


def _reading(metavar: str | None, text: str, *names: str) -> Any:
    return option(metavar, text, *names, panel="Reading and fitting the record")


def _pairs(flag: str, form: str, texts: list[str] | None) -> list[tuple[str, str]]:
    from analytic.errors import InputError

    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{flag} {text}: write it as {form}")
    return [(left.strip(), right.strip()) for left, _, right in (text.partition("=") for text in texts or ())]


@dataclass
class Reading:
    sheet: Annotated[str | None, _reading("NAME", "A workbook's sheet, by name or number.")] = None
    column: Annotated[list[str] | None, _reading("ROLE=NAME", "Which column holds what: age=Laufleistung.")] = None
    where: Annotated[list[str] | None, _reading("COLUMN=VALUE", "Keep only these rows.")] = None
    unit: Annotated[str | None, _reading("UNIT", "The unit of the file's ages.")] = None
    failed: Annotated[list[str] | None, _reading("VALUE", "A status that means failed.")] = None
    removed: Annotated[list[str] | None, _reading("VALUE", "A status that means removed unfailed.")] = None
    running: Annotated[list[str] | None, _reading("VALUE", "A status that means still running.")] = None
    decimal: Annotated[str | None, _reading(". or ,", "The decimal mark.")] = None
    dates: Annotated[str | None, _reading("ORDER", "dmy, mdy or ymd.")] = None
    encoding: Annotated[str | None, _reading("NAME", "Such as cp1251.")] = None
    first_part: Annotated[str | None, _reading("new|skip", "Parts that were on before a log began.")] = None
    as_of: Annotated[str | None, _reading("DATE", "Cut the record at this date.")] = None
    skip_bad_rows: Annotated[bool, _reading(None, "List bad rows and go on without them.", "--skip-bad-rows")] = False
    distribution: Annotated[str | None, _reading("NAME", "The family to fit, or best.")] = None
    shape: Annotated[float | None, _reading("NUMBER", "Fix the shape, for scarce data.")] = None
    by_mode: Annotated[bool, _reading(None, "Fit each failure mode on its own.", "--by-mode")] = False

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None and value is not False}

    def for_fitting(self) -> dict[str, Any]:
        return self._given("distribution", "shape", "by_mode")

    def for_reading(self) -> dict[str, Any]:
        where: dict[str, list[str]] = {}
        for column, value in _pairs("--where", "COLUMN=VALUE", self.where):
            where.setdefault(column, []).append(value)
        tables = {"columns": dict(_pairs("--column", "ROLE=NAME", self.column)), "where": where}
        names = (name for name in vars(self) if name not in ("column", "where", "distribution", "shape", "by_mode"))
        return self._given(*names) | {name: table for name, table in tables.items() if table}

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


@dataclass
class Problem(Overrides):
    scenario: Annotated[
        Path | None,
        typer.Argument(help="A TOML scenario or a results.json; by default the bus tire.", show_default=False),
    ] = None
    seed: Annotated[int | None, option("N", "The seed of everything random; by default 1.")] = None

    def load(self, reading: Reading, more: dict[str, Any] | None = None) -> "Scenario":
        from analytic.errors import InputError
        from experiments.inputs.scenario import load_scenario

        given = {
            key: value for key, value in {"simulation.seed": self.seed, **(more or {})}.items() if value is not None
        }
        scenario = load_scenario(self.scenario, self.values(reading) | given)
        if reading.values() and not self.history and not scenario.history.file:
            raise InputError("the options for reading and fitting a record need one; give it with --history")
        return scenario


@dataclass
class Machines:
    workers: Annotated[int | None, option("N", "Local processes; by default as many as pay off.")] = None
    scheduler: Annotated[str | None, option("ADDRESS", "A Dask scheduler to run on.")] = None


@dataclass
class Output:
    out: Annotated[Path | None, option("DIR", "Write the report, results.json, tables and figures here.")] = None
    json: Annotated[bool, option(None, "Print one JSON document instead of text.", "--json")] = False
