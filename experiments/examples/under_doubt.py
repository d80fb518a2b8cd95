"""The paper's case when its prices and emission factors are in doubt too. Those limits are assumed.

It writes under_doubt.pdf, two columns wide, to the folder that it is run in.
"""

from pathlib import Path

import matplotlib.pyplot as plt

import experiments
from experiments import figures

DOUBT = {
    "objectives.cost.replacement": [26, 37],
    "objectives.cost.failure": [10, 95],
    "objectives.gwp.replacement": [8_000, 16_400],
}
scenario = experiments.load_scenario(values={f'doubt."{key}"': limits for key, limits in DOUBT.items()})
solution = experiments.solve(scenario)
advice = solution.advice
if advice is None or advice.information is None:
    raise SystemExit("Nothing is in doubt, so knowing more is worth nothing.")
information = advice.information
print(f"The advice is to {advice.rule.text}. Knowing all would save {information.perfect:.2g} USD per km.")
for key, worth in information.inputs.items():
    print(f"{key} alone is worth {worth / information.perfect:.0%} of that.")

grid = {
    "objectives.cost.failure": {"low": 10, "high": 95, "steps": 12},
    "decision.carbon_price": {"low": 0, "high": 10_000, "steps": 9},
}
decisions = experiments.sweep({"scenario": scenario, "vary": grid})

figure, ((a, b), (c, d)) = plt.subplots(2, 2, figsize=(7.2, 6.4), layout="constrained")
figures.pareto_front(solution, ax=a)
figures.information_chart(solution, ax=b)
figures.decision_map(decisions, ax=c)
figures.sweep_plot(decisions, "objectives.cost.failure", "regret", ax=d)
c.set(xlabel="Extra cost of a failure (USD)", ylabel="Carbon price (USD a tonne)")
d.set(xlabel="Extra cost of a failure (USD)")
d.set_title("Keeping one age", loc="left", fontsize=9.5, fontweight="bold")
figure.supxlabel("The paper's bus tire, with assumed doubt in its prices and emission factors", fontsize=8)
if not Path("under_doubt.pdf").exists():
    figure.savefig("under_doubt.pdf")
else:
    print("under_doubt.pdf is already there, and was left alone.")
