"""The rules of the layout: imports run one way and in no cycle, and the simulation never consults the solution."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

from analytic import Objective, Weibull
from sim import Depot, Fleet
from sim.world import World
from tests.cases import tally_of

ROOT = Path(__file__).parent.parent
DESCRIPTIONS = {f"analytic.{name}" for name in ("errors", "lifetimes", "numerics", "objective", "retreading", "uses")}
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


def import_graph(sources):
    """What each module imports from among them, at any depth of its code."""
    graph = {}
    for module, source in sources.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in sources else node.module for name in names}
        graph[module] &= sources.keys()
    return graph


def cycle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.fixture(scope="module")
def graph():
    paths = (path for package in ("analytic", "sim", "experiments") for path in (ROOT / package).rglob("*.py"))
    return import_graph(
        {
            ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path.read_text("utf-8")
            for path in paths
        }
    )


@pytest.fixture(scope="module")
def folders(graph):
    """The same between the folders of `experiments`, with each study as a folder of its own."""

    def folder(module):
        parts = module.split(".")
        return ".".join(parts[1 : 3 if "studies" in parts else 2]) if parts[0] == "experiments" else parts[0]

    found = {}
    for module, imported in graph.items():
        found.setdefault(folder(module), set()).update(set(map(folder, imported)) - {folder(module)})
    return found


def test_no_module_and_no_folder_is_in_an_import_cycle(graph, folders):
    assert len(graph) > 100
    assert (cycle_in(graph), cycle_in(folders)) == (None, None)


@pytest.mark.parametrize("back", ["def late():\n    from p import a", "if TYPE_CHECKING:\n    from p.a import A"])
def test_the_check_catches_a_hidden_cycle(back):
    assert cycle_in(import_graph({"p": "", "p.a": "import p.b", "p.b": back}))


def test_only_the_commands_know_the_studies_and_only_run_knows_them_all(folders):
    for folder in ("inputs", "records", "running", "storage", "report", "parts", "advice"):
        assert not [each for each in folders[folder] if each.startswith("studies")], folder
    assert "sim" not in folders["records"]
    common = {"studies.shared", "studies.read", "studies.fit", "studies.groups", "studies.forecast"}
    for folder in (each for each in folders if each.startswith("studies.") and each != "studies.run"):
        assert {each for each in folders[folder] if each.startswith("studies.")} <= common, folder


def test_a_study_that_draws_nothing_does_not_load_matplotlib():
    code = "import sys, experiments as e; e.run; print(e.read([5, 7])); sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
