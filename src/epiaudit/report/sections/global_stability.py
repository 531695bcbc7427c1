"""Is R0 < 1 enough for infection to die out? The answer in words, with each proof folded under it."""

from collections.abc import Sequence

from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.equilibria import face
from epiaudit.paper.certificates import certificate
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import GlobalStability, global_stability
from epiaudit.report.certified import mark
from epiaudit.report.markup import folded, rich
from epiaudit.report.notebook import show
from epiaudit.report.sections.proof import printed_proof
from epiaudit.report.wording.global_stability import answer, endemic_state

ANSWERS = {"proved": "yes", "conditional": "yes, under a condition", "false": "no", "open": "open"}
_IN_A_SENTENCE = {
    "proved": "it does die out",
    "conditional": "it dies out under a condition",
    "false": "it need not die out",
    "open": "we cannot tell",
}


def show_global_stability(paper: Paper, cases: Sequence[GlobalStability] = ()) -> None:
    """Say whether R0 < 1 makes infection die out from any start, in the whole model and for each disease alone."""
    if paper.unvalued:
        show("The test of global stability needs a value for every parameter.")
        return
    if not cases:
        show("Global stability: if $R_0 < 1$, does an outbreak of any size die out?")
        cases = [global_stability(paper.model, paper.values, disease) for disease in ["", *_lone_diseases(paper)]]
    for case in cases:
        _show_case(paper, case)


def _lone_diseases(paper: Paper) -> list[str]:
    """Those that can spread without the others."""
    model = paper.model
    names = {branch.name for branch in next_generation(model).branches}
    return [name for name in model.diseases if name in names and 0 < len(face(model, (name,))) < len(model.states)]


def _show_case(paper: Paper, case: GlobalStability) -> None:
    where = f"With {case.disease} alone" if case.disease else "In the whole model"
    text = f"**{rich(where)}, {_IN_A_SENTENCE[case.verdict]}.** {rich(' '.join(answer(paper, case)))}"
    if not case.facts:
        show(text)
        return
    subject = f"{case.disease} alone" if case.disease else "the model"
    summary = f"The proof for {subject}" + (", under that condition" if case.verdict != "proved" else "")
    proof = folded(summary, *printed_proof(paper, case)) if case.proof else ""
    found = case.counterexample
    states = [rich(endemic_state(paper, each)) for each in (found, found.collapse) if each] if found else []
    refutation = folded(f"The counterexample for {subject}", *states) if states else ""
    certified = certificate_of(paper, case)
    show(f"{text} See {mark(certified['id'])}.", refutation, proof, record={"certificate": certified})


def certificate_of(paper: Paper, case: GlobalStability) -> dict:
    key = "-".join(filter(None, ["dying-out", paper.variant, case.disease]))
    return certificate(paper, key, case.facts, [case.disease] if case.disease else ())
