"""Runs the named benchmarks, or all of them, and prints a Markdown table."""

import os
import platform
import sys

from analytic.errors import unknown
from experiments.benchmarks import (
    awkward,
    coverage,
    decisions,
    engines,
    everyday,
    flaws,
    forecasts,
    groups,
    repairs,
    scale,
    solvers,
    trust,
    wear,
)

BENCHMARKS = {
    "simpy": engines.simpy_engine,
    "array": engines.array_engine,
    "compiled": engines.compiled_engine,
    "extra": engines.with_the_extra,
    "optimum": solvers.optimum,
    "discounted": solvers.discounted,
    "deciding": decisions.deciding,
    "doubt": decisions.doubt,
    "fit": solvers.fitting,
    "growth": scale.growth,
    "memory": scale.memory,
    "workers": scale.workers,
    "reader": scale.reader,
    "commands": scale.commands,
    "everyday": everyday.everyday,
    "validator": coverage.validator,
    "trust": trust.trust,
    "flaws": flaws.flaws,
    "forecasts": forecasts.forecasts,
    "groups": groups.groups,
    "parts": groups.fifty_parts,
    "wear": wear.wear,
    "tires": wear.many_tires,
    "renewal": repairs.renewal,
    "awkward": awkward.awkward,
    "precision": coverage.stopping_rule,
}


def main(names: list[str]) -> int:
    """The status is 1 if a target is missed."""
    for name in names:
        if name not in BENCHMARKS:
            print(unknown("benchmark", name, BENCHMARKS), file=sys.stderr)
            return 2
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    print("| Measure | Result | Target | Met |\n|---|---|---|---|")
    missed = False
    for name in names or BENCHMARKS:
        try:
            for row in BENCHMARKS[name]():
                print(f"| {row.measure} | {row.result} | {row.target} | {'yes' if row.met else 'NO'} |", flush=True)
                missed |= not row.met
        except ModuleNotFoundError as error:
            print(f'| {name} | not run: {error.name} is missing; install the "bench" extra | | NO |')
            missed = True
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
