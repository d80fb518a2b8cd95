"""The tally of the paper's claims, in words."""

from experiments.report.result import notes_for
from experiments.studies.paper.result import Paper


@notes_for.register
def notes(result: Paper) -> tuple[str, ...]:
    return (
        "Computed values follow the paper's own equations, and match if they round or cut off to the printed "
        "digits, or differ only by a rounding that is noted. Simulated values come from an illustrative fleet, and so "
        "follow the exact model.",
    )


def opening(result: Paper) -> tuple[str, str]:
    """The headline and the lead."""
    marks = [claim.matches for claims in result.claims.values() for claim in claims]
    headline = f"{marks.count(True)} figures and statements match, and {marks.count(False)} differ"
    lead = f"Another {marks.count(None)} depend on the unpublished lives or on the authors' own GA."
    return headline, lead
