"""From a DataFrame to a backtest. The lives are synthetic, and the prices assumed."""

import numpy as np
import pandas as pd

import experiments

rng = np.random.default_rng(1)
life, watched = 5000 * rng.weibull(3, 300), rng.uniform(1000, 15_000, 300)
pumps = pd.DataFrame({"hours": np.minimum(life, watched), "status": np.where(life <= watched, "failed", "running")})

scenario = {"name": "Pump seal", "objectives": {"cost": {"unit": "EUR", "replacement": 400, "failure": 2500}}}
result = experiments.backtest(scenario, pumps, policies=["optimum", "age:1000", "age:4000"])
print(result.tables()["backtest"][["policy", "estimate", "low", "high", "predicted"]].to_string(index=False))
