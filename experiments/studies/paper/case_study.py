"""Sections 4.1 to 4.3: the inputs, the tables, the optima and the trade-off, printed beside computed."""

import math
from dataclasses import replace

import numpy as np

from analytic.fitting.lives import Lives
from analytic.fitting.regression import rank_regression
from analytic.genetic import genetic_search
from analytic.kkt import check_kkt
from analytic.lifetimes import Weibull
from analytic.numerics import Numbers
from analytic.objective import Objective
from analytic.optimum import Bounds, optimal_age
from analytic.rates import rate
from experiments.inputs.scenario import load_scenario
from experiments.studies.paper.claim import Claim, compared
from sim.estimates import Tally

SCENARIO = load_scenario()
TIRE = Weibull(**vars(SCENARIO.life))
COST, GWP = SCENARIO.objectives["cost"], SCENARIO.objectives["gwp"]

COST_AGE, GWP_AGE = 17_700.506, 19_503.762
"""The optima as printed."""
SIMULATED_AGES = (None, COST_AGE, GWP_AGE, COST_AGE + 1000)
BRACKETS = {"cost": Bounds(16_000, 18_000), "gwp": Bounds(18_000, 20_000)}
LIVES = 127


def life(age: Numbers) -> Numbers:
    """L, equation 21."""
    return TIRE.limited_moment(1, age)


def equation_22(age: Numbers, slope: float = COST.use_slope) -> Numbers:
    """The right side, which equals c_r / c_f at the cost optimum."""
    return life(age) * (TIRE.hazard(age) + slope / 2 * life(age) / COST.failure) - TIRE.failure_probability(age)


def published_age(objective: Objective, lifetime: Weibull = TIRE) -> float:
    return optimal_age(lifetime, objective, "published").age or math.inf


def published_rate(objective: Objective, age: float | None) -> float:
    return float(rate(TIRE, objective, age, "published"))


def ga_ages(name: str, seeds: range) -> list[float]:
    objective, bracket = SCENARIO.objectives[name], BRACKETS[name]
    return [genetic_search(TIRE, objective, "published", bracket, seed).age or math.inf for seed in seeds]


def inputs() -> list[Claim]:
    share, fuel, drift, price, carbon = 0.052, 0.653, 4.461e-7, 0.577, 2694.556
    slope = share * price * drift
    moved = published_age(replace(COST, use_slope=slope))
    slip = (
        f"The right slope moves the cost optimum to {moved:,.0f} km. "
        "The drift was multiplied by 0.0196 instead of 0.052 × 0.577"
    )
    two_readings = (0.653 - 0.635) / (150_333 - 109_156)
    return [
        compared(
            "Fuel drift, L/km²",
            "4.461e-7",
            two_readings,
            "Two readings of three digits fix it only to ±2.4e-8",
            rounding=0.001 / (150_333 - 109_156),
        ),
        compared("GWP of use when new (eq. 15)", "91.496", share * carbon * fuel),
        compared("Its slope (eq. 15)", "6.250e-5", share * carbon * drift),
        compared(
            "Cost of use when new (eq. 16)",
            "1.960e-2",
            share * price * fuel,
            "Rounded to 0.0196, and then printed with a further zero",
            rounding=0.00005,
        ),
        compared("Its slope (eq. 16)", "8.743e-9", slope, slip, reproduced_by=0.0196 * drift),
    ]


def table_1(seed: int) -> list[Claim]:
    """The 127 lives are not published, so the table can only be held against itself."""
    claims = []
    for name, value, error, printed in (
        ("Shape", TIRE.shape, 0.8470, ("11.797", "15.126")),
        ("Scale", TIRE.scale, 150.944, ("21,122.5", "21,714.2")),
    ):
        for end, sign, figure in zip(("lower", "upper"), (-1, 1), printed, strict=True):
            limit = value * math.exp(sign * 1.959964 * error / value)
            claims.append(compared(f"{name}, {end} 95% limit, from its standard error", figure, limit))
    deviation = math.sqrt(TIRE.limited_moment(2, math.inf) - TIRE.mean**2)
    fitted = "It is the fitted Weibull's, which a sample's own would hardly equal"
    for claim in (compared("Mean life", "20,602", TIRE.mean), compared("Deviation of lives", "1883", deviation)):
        claims.append(replace(claim, cause=fitted) if claim.matches else claim)
    samples = TIRE.sample(np.random.default_rng(seed), (500, LIVES))
    for quantity, figure, values, digits in (
        ("Correlation", "0.985", [rank_regression(Lives.of(sample)).correlation for sample in samples], 3),
        ("Shortest life", "16,320", samples.min(axis=1), 0),
        ("Longest life", "24,059", samples.max(axis=1), 0),
    ):
        low, high = np.quantile(values, [0.025, 0.975])
        usual = f"{low:,.{digits}f} to {high:,.{digits}f}"
        claims.append(Claim(quantity, figure, usual, None, f"The range of 95% of synthetic samples of {LIVES} lives"))
    return [
        *claims,
        Claim("Anderson–Darling (adjusted)", "1.282", None, None, "It needs the lives themselves"),
        compared("Coefficient of the hazard (eq. 20)", "6.238e-4", TIRE.shape / TIRE.scale),
    ]


def table_2() -> list[Claim]:
    printed = {100: "9.784e-31", 5_000: "4.492e-8", 10_000: "4.718e-4", 12_000: "5.388e-3"}
    printed |= {14_000: "0.042", 16_000: "0.251", 18_000: "1.208", 20_000: "4.881"}
    claims = [compared("c_r / c_f", "1.008", COST.replacement / COST.failure)]
    for age, figure in printed.items():
        # Equation 20's rounded coefficient, and F as 1 − exp(…), which is 0 in floating point at 100 km.
        hazard, failed = 6.238e-4 * (age / TIRE.scale) ** (TIRE.shape - 1), 1 - float(TIRE.survival(age))
        cause = "The term in a is left out"
        claims.append(
            compared(f"At {age:,} km", figure, equation_22(age), cause, reproduced_by=life(age) * hazard - failed)
        )
    return claims


def table_3() -> list[Claim]:
    printed = {100: "1.000e4", 5_000: "2.500e7", 15_000: "2.247e8", 16_000: "2.553e8", 17_000: "2.872e8"}
    printed |= {18_000: "3.197e8", 19_000: "3.514e8", 20_000: "3.800e8"}
    rows = [compared(f"L² at {age:,} km", figure, life(age) ** 2) for age, figure in printed.items()]
    return [compared("2 d_r / a_d", "3.664e8", 2 * GWP.replacement / GWP.use_slope), *rows]


def _ga_runs(ages: list[float], mean: str, lowest: str, highest: str, deviation: str, odd: str = "") -> list[Claim]:
    runs = f"{len(ages)} GA runs"
    other = "Another GA has another spread"
    return [
        Claim(f"Mean of {runs}", mean, float(np.mean(ages)), None, other),
        Claim("Their lowest", lowest, min(ages), False if odd else None, odd or other),
        Claim("Their highest", highest, max(ages), False if odd else None, odd or other),
        Claim("Their standard deviation", deviation, float(np.std(ages, ddof=1)), None, other),
    ]


def _kkt(objective: Objective, age: float, cause: str) -> Claim:
    check = check_kkt(TIRE, objective, age, "published")
    found = f"residual {check.residual:.1e}"
    return Claim(f"KKT conditions at {age:,} km", "hold", found, check.satisfied, "" if check.satisfied else cause)


def cost_optimum(ga: list[float], tally: Tally) -> list[Claim]:
    best, failing = published_rate(COST, COST_AGE), published_rate(COST, None)
    saved = tally.difference(0, 1, "cost")
    short, from_short = 17_562.522, "The printed L is too short"
    substituted = 0.0325 * short * (30.77 * 5.919e-5 + 4.3715e-9 * short) - 0.0754
    scatter = "The mean of GA runs that scatter on one side; their printed lowest, 17,696.58, is the optimum"
    return [
        compared("Optimal age, km", "17,700.506", published_age(COST), scatter),
        *_ga_runs(ga, "17,700.506", "17,696.58", "17,735.80", "12.40"),
        compared("L there", "17,562.522", life(COST_AGE), "Not known; it is the value that balances equation 22"),
        compared("h there", "5.919e-5", TIRE.hazard(COST_AGE)),
        compared("F there", "0.0754", TIRE.failure_probability(COST_AGE)),
        compared("Right side of eq. 22 there", "1.008", equation_22(COST_AGE), from_short, reproduced_by=substituted),
        _kkt(COST, COST_AGE, "It is 4 km past the optimum, which costs next to nothing"),
        compared("USD per km there", "0.0216", best, simulated=tally.rate(1, "cost")),
        compared("USD per km, run to failure", "0.0227", failing, simulated=tally.rate(0, "cost")),
        compared("Saving, %", "5", 100 * (1 - best / failing), simulated=saved.times(100 / failing)),
        compared("Saving over a mean life, USD", "23", (failing - best) * TIRE.mean, simulated=saved.times(TIRE.mean)),
    ]


def gwp_optimum(ga: list[float], tally: Tally) -> list[Claim]:
    other_use, cause = replace(GWP, use=91.549), "Equation 25 has b = 91.549 where equation 15 derives 91.496"
    rates = [
        compared(
            quantity,
            printed,
            published_rate(GWP, age),
            cause,
            reproduced_by=published_rate(other_use, age),
            simulated=tally.rate(place, "gwp"),
        )
        for quantity, printed, age, place in (
            ("g per km there", "92.745", GWP_AGE, 2),
            ("g per km, run to failure", "92.748", None, 0),
        )
    ]
    kilograms, exact = TIRE.mean / 1000, optimal_age(TIRE, GWP)
    saved = (published_rate(GWP, None) - published_rate(GWP, GWP_AGE)) * kilograms
    swapped = "The printed range cannot hold the printed mean; 19,502.80 to 19,504.76 was probably meant"
    averaged = "The paper charges the use of an average life, not the average use of lives"
    return [
        compared("Optimal age, km", "19,503.762", published_age(GWP)),
        compared("Optimal age under the exact model, km", "19,503.762", exact.age or math.inf, averaged),
        *_ga_runs(ga, "19,503.762", "19,052.80", "19,054.76", "0.472", swapped),
        compared("R there", "0.751", TIRE.survival(GWP_AGE)),
        compared("∫ x f(x) dx there", "4498.119", life(GWP_AGE) - GWP_AGE * TIRE.survival(GWP_AGE)),
        compared("Right side of eq. 24 there", "3.664e8", life(GWP_AGE) ** 2),
        _kkt(GWP, GWP_AGE, "not known"),
        *rates,
        compared(
            "Saving over a mean life, kg",
            "0.2",
            saved,
            "It does not follow from the printed rates, but from the exact model's saving",
            reproduced_by=exact.saving * kilograms,
            simulated=tally.difference(0, 2, "gwp").times(kilograms),
        ),
    ]


def coefficients() -> list[Claim]:
    """Equations 23, 25 and 26, as read from a scan, so some of these may be the scan's."""
    power, digit = "A power of ten is dropped", "A digit differs from section 4.1"
    return [
        compared("b_c", "1.960", float(COST.use_phase.at(0.0)), power),
        compared("a_c / 2", "4.3715", COST.use_slope / 2, power),
        compared("d_r", "11,420", GWP.replacement, digit),
        compared(
            "b_d", "91.549", float(GWP.use_phase.at(0.0)), "It differs from equation 15, and gives the printed rates"
        ),
        compared("a_d / 2", "3.125e-6", GWP.use_slope / 2, power),
    ]


def trade_off(tally: Tally) -> list[Claim]:
    claims = []
    for name, printed, sign, word in (("cost", "0.4", 1, "more"), ("gwp", "0.002", -1, "less")):
        objective = SCENARIO.objectives[name]
        start = published_rate(objective, COST_AGE)
        for place, stretch, cause in (
            (3, "the first 1,000 km", "The printed figure is nearer the average over the front"),
            (2, "1,000 km on average", "The nearest reading of the printed figure; it still falls short"),
        ):
            age = SIMULATED_AGES[place] or math.inf
            per_step = sign * 100 / start * 1000 / (age - COST_AGE)
            change, simulated = published_rate(objective, age) - start, tally.difference(place, 1, name)
            quantity = f"% {word} {name} for {stretch}"
            claims.append(compared(quantity, printed, change * per_step, cause, simulated=simulated.times(per_step)))
    return claims
