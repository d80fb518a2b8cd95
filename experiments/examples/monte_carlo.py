"""The paper's case by Monte Carlo: how far can the optimum move, given what its 127 lives leave open?"""

import experiments

# The spreads are the standard errors of the paper's Table 1, taken as independent.
result = experiments.sweep(
    {
        "design": "random",
        "points": 200,
        "indices": 128,
        "policies": ["failure", "age:17696"],
        "replications": 2,
        "vary": {
            "lifetime.shape": {"distribution": "normal", "mu": 13.3585, "sigma": 0.847},
            "lifetime.scale": {"distribution": "normal", "mu": 21416.3, "sigma": 150.944},
        },
    }
)
kept = result.table.query("objective == 'cost' and policy == 'age:17696'")
low, high = kept["optimal_age"].quantile([0.025, 0.975])
print(f"The cost optimum lies between {low:,.0f} and {high:,.0f} km in 95% of draws.")
print(f"Replacing at 17,696 km beats running to failure in {(kept['difference_high'] < 0).mean():.0%} of them.")
for key, index in result.indices["cost"]["optimal_age"].items():
    print(f"{key} causes {index.total.estimate:.0%} of the variance of the optimum.")
