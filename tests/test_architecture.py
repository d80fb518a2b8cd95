"""The rules of the layout: imports run one way, and the simulation never consults the solution."""

import ast
from pathlib import Path

import pytest

from analytic import Objective, Weibull
from sim import Depot, Fleet
from sim.world import World
from tests.cases import tally_of

ROOT = Path(__file__).parent.parent
DESCRIPTIONS = {"analytic.errors", "analytic.lifetimes", "analytic.numerics", "analytic.objective"}
EXPECTATIONS = {
    "mean",
    "limited_moment",
    "survivor_integral",
    "survival",
    "failure_probability",
    "hazard",
    "quantile",
}
INPUT_OUTPUT = {"print", "open", "input", "read_csv", "to_csv", "read_text", "write_text", "load", "save"}


def violations(package, source):
    found = []
    for node in ast.walk(ast.parse(source)):
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            modules = [node.module if not node.level else "a relative import"]
        for module in modules:
            top = module.split(".")[0]
            upward = top in ({"experiments"} if package == "sim" else {"experiments", "sim"})
            solution = package == "sim" and top == "analytic" and module not in DESCRIPTIONS
            if upward or solution or top in {"pathlib", "os", "sys", "logging", "rich", "a relative import"}:
                found.append(module)
        if isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", "")) in INPUT_OUTPUT:
            found.append(ast.unparse(node.func))
        if package == "sim" and isinstance(node, ast.Attribute) and node.attr in EXPECTATIONS:
            found.append(node.attr)
    return found


@pytest.mark.parametrize("package", ["analytic", "sim"])
def test_the_lower_packages_keep_the_rules(package):
    files = list((ROOT / package).rglob("*.py"))
    assert files
    assert {str(path): found for path in files if (found := violations(package, path.read_text("utf-8")))} == {}


@pytest.mark.parametrize(
    ("package", "source"),
    [
        ("sim", "from analytic.rates import rate"),
        ("sim", "from analytic import rate"),
        ("sim", "import experiments"),
        ("sim", "x = lifetime.mean"),
        ("analytic", "from sim.fleet import Fleet"),
        ("analytic", "print(1)"),
    ],
)
def test_the_check_catches_a_breach(package, source):
    assert violations(package, source)


def test_the_simulation_needs_only_random_lives():
    class OnlySamples(Weibull):
        def cumulative_hazard(self, *_):
            raise AssertionError("the simulation asked for more than a sample")

        log_hazard = limited_moment = cumulative_hazard

    world = World(OnlySamples(3, 100), {"x": Objective(1, 4)}, Fleet(5, 1), Depot(1, 2, OnlySamples(1, 5)))
    assert tally_of(world, ["failure", "age:50"], 2).difference(1, 0, "x").estimate < 0
