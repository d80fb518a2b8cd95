"""What wearout offers to programs, as a set of lines.

At a release, `python -m tests.surface` prints the lines to add to `experiments/stored/released-surface.txt`.
"""

import inspect
import re
from pathlib import Path
from types import FunctionType

import typer

import analytic
import experiments
import sim
from experiments import figures
from experiments.cli.commands import app
from tests.kinds import document, results

PACKAGES = (analytic, sim, experiments, figures)
_MANUAL = "".join(page.read_text("utf-8") for page in (Path(__file__).parents[1] / "docs").glob("*.md"))
_DOCUMENTED = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", _MANUAL))))


def arguments(name, function):
    """A new argument may come last with a default, and changes none of these lines."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:
        return
    plain = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    yield f"{name} needs no more than ({', '.join(each.name for each in plain if each.default is each.empty)})"
    for place, each in enumerate(parameters, 1):
        yield f"{name} takes {each.name}" + f" as argument {place}" * (each.kind is each.POSITIONAL_OR_KEYWORD)


def attributes(name, value):
    """Those that the manual names; the others may change."""
    for attribute in set(dir(value)) & _DOCUMENTED - {"__init__"}:
        yield f"{name}.{attribute}"
        if isinstance(method := inspect.getattr_static(value, attribute, None), FunctionType | classmethod):
            yield from arguments(f"{name}.{attribute}", getattr(method, "__func__", method))


def names():
    for package in PACKAGES:
        for name in package.__all__:
            value, name = getattr(package, name), f"{package.__name__}.{name}"
            yield name
            yield from arguments(name, value)
            yield from attributes(name, value) if inspect.isclass(value) else ()


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for each in command.params:
            how = "a switch" if getattr(each, "is_flag", False) else "repeated" if each.multiple else "a value"
            is_option = each.param_type_name == "option"
            yield from (f"wearout {name} {flag if is_option else 'ARGUMENT'}: {how}" for flag in each.opts)
        yield f"wearout {name} needs {sum(each.required for each in command.params)} arguments"


def fields(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from fields(f"{path}.{key}", item)
    for item in value if isinstance(value, list) else ():
        yield from fields(f"{path}[]", item)


def outputs():
    for kind, result in results().items():
        yield from fields(f"json {result.command}", document(kind))
        yield from attributes(f"result {result.command}", result)
        for name, table in result.tables().items():
            yield from (f"table {result.command} {name}: {column}" for column in table)
    history = experiments.read_history([5, 7])
    yield from (f"History.table: {column}" for column in history.table)
    yield from (f"[history] {key}" for key in type(experiments.load_scenario().history).model_fields)


def surface():
    return {*names(), *flags(), *outputs()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
