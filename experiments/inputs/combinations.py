"""What cannot be combined, and why. Every such refusal, and the table in the manual, comes from here."""

from analytic.errors import InputError

REFUSED: dict[tuple[str, str], str] = {
    ("repairs", "[retreading]"): "no repair restores a tread; leave out the price of a repair",
    ("repairs", "wear readings"): "no repair restores a tread; leave out the price of a repair",
    ("--repair", "--covariate"): "it fits one process to all machines; use --by or --where",
    ("--repair", "--by-mode"): "it fits one process to all failures",
    ("--repair", "--shape"): "it fits the shape",
    ("--repair", "another --distribution"): "it fits a power law, which is the weibull",
    ("--repair", "--split-date"): "a date would cut each machine's run of failures in two; use --folds",
    ("--parts-per-vehicle", "--repair"): "it renews the part that failed; log the position of each repair",
    ("--parts-per-vehicle", "--covariate"): "it fits one weibull to all vehicles; use --by or --where",
    ("--parts-per-vehicle", "backtest"): "the log shows no part's own life to price a rule on",
    ("right truncation", "--repair"): "it fits single lives",
    ("right truncation", "--covariate"): "it fits one lifetime; use --by or --where",
    ("--covariate", "--by-mode"): "it fits one weibull or lognormal",
    ("--covariate", "--shape"): "it fits the shape",
    ("assumptions", "--by"): "it studies one population; use `run --assumptions`, or pick one group with --where",
    ("choose", "--by"): "it gives one rule; use `solve`, or pick one group with --where COLUMN=VALUE",
    ("simulate --by", "--checkpoint, --events or --log"): "each group has its own fleet; pick one group with --where",
    ("sweep", "--by"): "it studies one population; pick one group with --where COLUMN=VALUE",
}


def refusal(features: dict[str, object]) -> str:
    """Why the features that are present cannot be combined; empty if they can."""
    found = (pair for pair in REFUSED if all(map(features.get, pair)))
    return next((f"{first} cannot be combined with {second}: {REFUSED[first, second]}" for first, second in found), "")


def require_combinable(features: dict[str, object]) -> None:
    if reason := refusal(features):
        raise InputError(reason)
