"""The paper's figures, printed beside computed."""

from functools import partial

from experiments.report.blocks import Chart, Document, Facts, Section, Table
from experiments.report.formatting import NO_VALUE, number, plus_minus
from experiments.report.result import document_for
from experiments.studies.paper.claim import Claim
from experiments.studies.paper.figures import paper_figure
from experiments.studies.paper.result import Paper
from experiments.studies.paper.wording import opening


def _computed(claim: Claim) -> str:
    if not isinstance(claim.computed, float):
        return claim.computed or NO_VALUE
    digits = max(len(claim.printed.partition("e")[0].replace(",", "").replace(".", "").lstrip("0")) + 1, 3)
    if "e" in claim.printed or abs(claim.computed) < 1e-4:
        return f"{claim.computed:.{digits - 1}e}".replace("e+0", "e").replace("e-0", "e-")
    return number(claim.computed, min(digits, 8))


def claims(paper: Paper) -> list[Section]:
    sections = []
    for part, found in paper.claims.items():
        causes = dict.fromkeys(claim.cause for claim in found if claim.cause)
        marks = {cause: f"({place})" for place, cause in enumerate(causes, 1)}
        rows = [
            [
                claim.quantity,
                claim.printed,
                _computed(claim),
                plus_minus(claim.simulated) if claim.simulated else "",
                {True: "match", False: "differs", None: NO_VALUE}[claim.matches],
                marks.get(claim.cause, ""),
            ]
            for claim in found
        ]
        header = ["Quantity", "Printed", "Computed", "Simulated", "Result", "Note"]
        table = Table(header, rows, words=(0, 4, 5))
        notes = [Facts([(mark, f"{cause}.") for cause, mark in marks.items()])] if marks else []
        sections.append(Section(part, [table, *notes]))
    charts = [
        Chart(f"figure {name}", f"Figure {name}, drawn afresh.", partial(paper_figure, paper, name), 3.5)
        for name in paper.plots
    ]
    return [*sections, Section("Figures 3 to 8", charts)]


@document_for.register
def paper_document(result: Paper) -> Document:
    return Document("Afrinaldi et al. (2017), doi:10.1016/j.jclepro.2016.12.033", *opening(result), (), claims(result))
