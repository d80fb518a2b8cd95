"""The commands: each a thin call to the public function of the same name."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import experiments
from experiments.cli.console import deliver, say, working
from experiments.cli.options import (
    Commands,
    Layout,
    Machines,
    Output,
    Overrides,
    Pricing,
    Problem,
    Reading,
    option,
    with_groups,
)
from experiments.cli.prompt import show_questions

app = typer.Typer(
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)

Replications = Annotated[int | None, option("N", "Independent runs of the fleet; by default 20.")]
Engine = Annotated[str | None, option("NAME", "simpy (the default), array, compiled, or auto.")]
Record = Annotated[Path, typer.Argument(help="A failure record: CSV, TSV or Excel.", show_default=False)]
_SIMULATION_FILES = (
    "",
    "figures",
    "report.html",
    "results.json",
    "results.xlsx",
    "rates.csv",
    "policies.csv",
    "verdicts.csv",
)
DEFAULT_FOLDER = Path("wearout-results")


def _version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"wearout {metadata.version('wearout')}")
        raise typer.Exit


@app.callback()
def wearout(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """When to replace a wearing part, with the proof. Start with `wearout run`, alone or on your record."""


@app.command()
@with_groups
def run(
    problem: Problem,
    output: Output,
    machines: Machines,
    reading: Reading,
    assumptions: Annotated[bool, option(None, "Also break each assumption (about a minute).", "--assumptions")] = False,
    replications: Replications = None,
    engine: Engine = None,
) -> None:
    """The main job: the rule, its proof, what is due and next year's spend. Writes to wearout-results."""
    output.out = output.out or (None if output.json else DEFAULT_FOLDER)
    with working(output):
        result = experiments.run(
            *problem.load(reading),
            assumptions=assumptions,
            replications=replications,
            engine=engine,
            **vars(machines),
        )
        deliver(result, output)


@app.command("app")
def page(
    port: Annotated[int, option("N", "Of this machine; by default 0, which takes a free one.")] = 0,
    no_browser: Annotated[bool, option(None, "Only print the address.", "--no-browser")] = False,
) -> None:
    """Do the main job in your browser: drop a file, answer its questions, read the advice."""
    with working():
        from experiments.app.server import serve

        serve(port, not no_browser)


@app.command()
@with_groups
def init(
    pricing: Pricing,
    reading: Reading,
    file: Annotated[Path | None, typer.Argument(help="Where to write it.", show_default=False)] = None,
    example: Annotated[
        str, option("NAME", "bus-tire (the default), depot, casings, study, log or tread.")
    ] = "bus-tire",
    record: Annotated[Path | None, option("FILE", "Write the scenario of this record.", "--from")] = None,
    no_input: Annotated[bool, option(None, "Never ask at the terminal.", "--no-input")] = False,
) -> None:
    """Write a commented scenario to edit, that of a record, or another example."""
    with working(Output(no_input=no_input)):
        from experiments.inputs.scenario import example_text
        from experiments.storage.files import require_new, write_new

        text, record = example_text(example), record or pricing.history
        if record and example == "bus-tire":
            from experiments.studies.shared.from_record import is_record
            from experiments.studies.shared.scenario_text import scenario_text

            require_new(file := file or Path("scenario.toml"))
            if not is_record(record):
                raise experiments.InputError(f"--from {record}: this is no record of failures or wear")
            scenario, history = replace(pricing, history=None).inputs(record, reading)
            text = scenario_text(scenario, history, file)
            if history.questions:
                say("These questions are still open. To settle one, add its options and write the file again.")
                show_questions(history.questions)
        elif record or pricing != Pricing() or reading != Reading():
            raise experiments.InputError("prices and reading options go with --from FILE, and --example goes alone")
        name, use = {
            "study": ("study.toml", "sweep {} --out study-results"),
            "casings": ("casings.toml", "init --example tread"),
            "tread": ("tread.csv", "fit {} --by brand"),
            "log": ("log.csv", "run {} --price 80 --failure-price 250"),
        }.get(example, ("scenario.toml", "run {}"))
        write_new(file or Path(name), text.encode())
        say(f"Wrote {file or name}. Next: wearout {use.format(file or name)}")


@app.command()
@with_groups
def solve(problem: Problem, output: Output, reading: Reading) -> None:
    """Choose the rule to follow; find the optima, check them, and give the Pareto front."""
    with working(output):
        deliver(experiments.solve(*problem.load(reading)), output)


@app.command()
@with_groups
def simulate(
    problem: Problem,
    output: Output,
    machines: Machines,
    reading: Reading,
    policy: Annotated[
        list[str] | None,
        option(
            "P",
            "Repeats: failure, optimum, today, age:T, ages:T1,T2, block:T, opportunistic:T,t, inspect:I,T, "
            "condition:I,w, depth:I,D, repair:T; auto tunes a value.",
        ),
    ] = None,
    tune: Annotated[bool, option(None, "Tune and rank every policy.", "--tune")] = False,
    replications: Replications = None,
    engine: Engine = None,
    lives: Annotated[str | None, option("SOURCE", "model, or record to draw from the history itself.")] = None,
    precision: Annotated[list[str] | None, option("[NAME=]WIDTH", "Replicate until this 95% half-width.")] = None,
    paired: Annotated[bool, option(None, "Apply --precision to the differences between policies.", "--paired")] = False,
    max_replications: Annotated[int, option("N", "The budget of --precision; by default 10,000.")] = 10_000,
    checkpoint: Annotated[Path | None, option("DIR", "Keep finished batches here, and resume from them.")] = None,
    events: Annotated[Path | None, option("FILE", "Write every life as CSV.")] = None,
    log: Annotated[Path | None, option("FILE", "Write a synthetic workshop log of the first policy.")] = None,
) -> None:
    """Compare policies in the simulated fleet, on the same lives."""
    with working(output, resumes=checkpoint is not None):
        from experiments.storage.files import require_new

        for file in filter(None, (events, log)):
            require_new(file)
        files = [path.resolve() for path in (events, log) if path]
        if output.out:
            files += [(output.out / name).resolve() for name in _SIMULATION_FILES]
        if twice := [path for path in files if files.count(path) > 1]:
            raise experiments.InputError(f"{twice[0]} would be written twice; give each output its own file")
        scenario, history = problem.load(reading)
        result = experiments.simulate(
            scenario,
            history,
            policies=policy or (),
            tune=tune,
            lives=lives,
            replications=replications,
            engine=engine,
            precision=_half_widths(precision or [], scenario.main_objective) or None,
            paired=paired,
            max_replications=max_replications,
            checkpoint=checkpoint,
            events=bool(events),
            log=bool(log),
            **vars(machines),
        )
        tables = ((events, "events"), (log, "workshop_log"))
        deliver(result, output, more={path: getattr(result, table) for path, table in tables if path})


def _half_widths(texts: list[str], main: str) -> dict[str, float]:
    try:
        return {name or main: float(width) for name, _, width in (text.rpartition("=") for text in texts)}
    except ValueError:
        raise experiments.InputError("--precision takes a number, or OBJECTIVE=NUMBER such as gwp=0.0001") from None


@app.command()
@with_groups
def read(file: Record, output: Output, layout: Layout) -> None:
    """Show how a record is understood, and what is still open. With --out, write its lives and timelines."""
    with working(output):
        deliver(experiments.read(file, **layout.for_reading()), output)


@app.command()
@with_groups
def fit(
    file: Record,
    output: Output,
    reading: Reading,
    seed: Annotated[int, option("N", "The seed of the fit test; by default 1.")] = 1,
) -> None:
    """Fit and rank lifetime distributions."""
    with working(output):
        history = experiments.read_history(file, **reading.for_reading())
        deliver(experiments.fit(history, seed=seed, **reading.for_fitting()), output)


@app.command()
@with_groups
def backtest(
    problem: Problem,
    output: Output,
    reading: Reading,
    policy: Annotated[list[str] | None, option("P", "Repeats: optimum, today, or a rule such as age:T.")] = None,
    folds: Annotated[int | None, option("N", "Groups of vehicles to hold out in turn.")] = None,
    split_date: Annotated[str | None, option("DATE", "Choose the age before this date, and price it after.")] = None,
) -> None:
    """Price policies on the recorded lives, and forecast from past dates of the record."""
    with working(output):
        scenario, history = problem.load(reading)
        deliver(
            experiments.backtest(scenario, history, policies=policy or (), folds=folds, split_date=split_date),
            output,
        )


@app.command()
@with_groups
def plan(
    problem: Problem,
    output: Output,
    reading: Reading,
    policy: Annotated[str, option("P", "optimum (the default), today, or a rule such as age:T.")] = "optimum",
    period: Annotated[float | None, option("USE", "How far to look ahead, in the unit of age.")] = None,
    days: Annotated[float | None, option("N", "Or in days of the fleet's use; by default 30.")] = None,
    years: Annotated[int | None, option("N", "Also budget each of so many years.")] = None,
    budget: Annotated[float | None, option("X", "The most that planned jobs may cost in the period.")] = None,
    stock_chance: Annotated[float | None, option("SHARE", "Of not running out of spares; by default 0.95.")] = None,
    since: Annotated[Path | None, option("RESULTS", "Hold an earlier plan against what then happened.")] = None,
) -> None:
    """List the running parts that are due, and the spares to expect."""
    with working(output):
        deliver(
            experiments.plan(
                *problem.load(reading),
                policy=policy,
                period=period,
                days=days,
                years=years,
                budget=budget,
                stock_chance=stock_chance,
                since=since,
            ),
            output,
        )


@app.command()
@with_groups
def assumptions(problem: Problem, output: Output, machines: Machines, reading: Reading) -> None:
    """Break each assumption of the model in turn, and rank them by regret."""
    with working(output):
        deliver(experiments.assumptions(*problem.load(reading), **vars(machines)), output)


@app.command()
@with_groups
def sweep(
    study: Annotated[
        Path, typer.Argument(help="A study file; see `wearout init --example study`.", show_default=False)
    ],
    overrides: Overrides,
    output: Output,
    machines: Machines,
    reading: Reading,
    samples: Annotated[Path | None, option("FILE", "Your own draws: a column a key, and a row a point.")] = None,
) -> None:
    """Run a designed Monte Carlo experiment. With --out, the same command resumes it."""
    with working(output, resumes=output.out is not None):
        result = experiments.sweep(
            study,
            overrides.history,
            values=overrides.values(reading),
            out=output.out,
            samples=samples,
            **vars(machines),
        )
        deliver(result, output, saved=True)


@app.command()
@with_groups
def paper(
    output: Output,
    seed: Annotated[int, option("N", "The first seed; by default 1.")] = 1,
    workers: Annotated[int | None, option("N", "Local processes; by default as many as pay off.")] = None,
) -> None:
    """Recompute the paper's case study, printed beside computed."""
    with working(output):
        deliver(experiments.paper(seed=seed, workers=workers), output)
