"""Each known discrepancy is found, and what the paper has right is said to match."""

import pytest
from matplotlib.figure import Figure

from experiments import figures, paper
from experiments.studies.paper.claim import compared, prints_as


@pytest.mark.parametrize(
    ("value", "printed", "same"),
    [
        (1.2087, "1.208", True),
        (1.2076, "1.208", True),
        (1.2091, "1.208", False),
        (1.2074, "1.208", False),
        (3.6644e8, "3.664e8", True),
        (20602.4, "20,602", True),
        (1.96e-2, "1.960", False),
    ],
)
def test_a_match_is_to_the_printed_digits(value, printed, same):
    assert prints_as(value, printed) is same


def test_a_cause_that_does_not_give_the_printed_figure_is_not_claimed_in_full():
    assert "only part" in compared("x", "1.0", 2.0, "A slip", reproduced_by=1.5).cause
    assert "only part" not in compared("x", "1.0", 2.0, "A slip", reproduced_by=1.0).cause


def test_the_case_study():
    result = paper(ga_runs=4)
    claims = [claim for part in result.claims.values() for claim in part]

    def printed(figure, words=""):
        return next(claim for claim in claims if claim.printed == figure and words in claim.quantity)

    for figure, words, computed, cause in [
        ("92.745", "", 92.69235, "91.549 where equation 15 derives 91.496; that gives"),
        ("92.748", "", 92.69558, "that gives"),
        ("8.743e-9", "", 1.3385e-8, "17,664 km"),
        ("1.208", "", 1.2541, "left out; that gives"),
        ("17,562.522", "", 17605.75, "balances"),
        ("11,420", "", 11450, "digit"),
        ("19,052.80", "", 19503.762, "cannot hold"),
        ("17,700.506", "Optimal", 17696.583, "GA"),
        ("19,503.762", "exact", 19160.639, "average life"),
    ]:
        claim = printed(figure, words)
        assert (claim.matches, claim.computed) == (False, pytest.approx(computed, rel=1e-4))
        assert cause in claim.cause
    assert [round(printed("0.4", words).computed, 2) for words in ("first", "average")] == [
        0.18,
        pytest.approx(0.34, abs=0.011),
    ]
    for words in ("rising GWP", "exact model"):
        claim = printed("at failure", words)
        assert claim.matches is False and claim.simulated.low > 0
    assert printed("1.960e-2").matches and printed("4.461e-7").matches and not printed("1.960").matches
    assert "fitted Weibull" in printed("1883").cause
    assert all(claim.matches for claim in result.claims["Table 3: equation 24"])
    assert all(
        printed(figure).matches for figure in ("0.0216", "0.0227", "23", "19,503.762", "4498.119", "0.91", "0.99")
    )
    assert all(claim.cause for claim in claims if claim.matches is False)

    assert len(result.tables()["paper"]) == len(result.to_dict()["claims"]) == len(claims)
    assert "17,562.522" in str(result)
    assert {name[0] for name in result.plots} == set("345678")
    ages, costs = figures.paper_figure(result, "3", ax=Figure().subplots()).lines[0].get_data()
    assert (ages[costs.argmin()], costs.min()) == pytest.approx((17_697, 0.02157015 - 0.02268879), rel=3e-3)
