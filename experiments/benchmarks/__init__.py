"""Speed, memory and statistical coverage, measured: `python -m experiments.benchmarks [NAME...]`."""
