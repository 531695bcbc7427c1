"""Is R0 < 1 enough for infection to die out? The answer in words, with the proofs folded."""

import math
from collections.abc import Sequence

import sympy as sp

from epiaudit.core.expressions import to_text
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.equilibria import face
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import Decay, GlobalStability, global_stability
from epiaudit.report.findings import listing, maths, number, settings
from epiaudit.report.markup import Markup, bullets, folded, rich
from epiaudit.report.notebook import show

ANSWERS = {"proved": "yes", "conditional": "yes, under a condition", "false": "no", "open": "open"}


def show_global_stability(paper: Paper, cases: Sequence[GlobalStability] = ()) -> None:
    """Say whether R0 < 1 makes infection die out from any start, in the whole model and for each disease alone."""
    model = paper.model
    if paper.unvalued:
        show("The test of global stability needs a value for every parameter.")
        return
    if not cases:
        show("Global stability: if $R_0 < 1$, does an outbreak of any size die out?")
        names = {branch.name for branch in next_generation(model).branches} & model.diseases.keys()
        alone = [d for d in model.diseases if d in names and 0 < len(face(model, (d,))) < len(model.states)]
        cases = [global_stability(model, paper.values, disease) for disease in ["", *alone]]
    titles = [f"{case.disease[:1].upper()}{case.disease[1:]} alone" if case.disease else "The model" for case in cases]
    answers = [
        Markup(f"**{rich(title)}: {ANSWERS[case.verdict]}.** {rich(_answer(paper, case))}")
        for title, case in zip(titles, cases, strict=True)
    ]
    proofs = [
        block
        for title, case in zip(titles, cases, strict=True)
        if case.proof
        for block in (f"**{rich(title)}.**", bullets(_steps(paper, case)))
    ]
    show(bullets(answers), folded("The proofs, each step verified symbolically", *proofs) if proofs else "")


def _answer(paper: Paper, case: GlobalStability) -> str:
    """What is proved, and what is refuted."""
    conditions = [f"the {d.branch.name} branch is below {_limit(d)}" for d in case.decays if d.factors]
    conditions += [maths(f"{to_text(rate)} >= 0") for rate in (case.proof.assumes if case.proof else ())]
    rates = "At the listed death rates, dying" if any(d.factors for d in case.decays) else "Dying"
    proved = f"{rates} out is proved if {listing(['`R_0 < 1`', *conditions])}."
    if found := case.counterexample:
        changes = listing(f"{settings({k: x})} (listed: {number(paper.values[k])})" for k, x in found.changed.items())
        place = f"With {changes}" if changes else "At the listed values"
        refuted = f"{place}, `R_0` is {number(found.r0, 3)} and yet {listing(found.equilibrium.present)} can persist."
        return f"{refuted} {proved}" if conditions else refuted
    if not case.proof:
        return f"We could not verify that {case.obstacle}; nor does a search find an endemic state below the threshold."
    if conditions:
        return f"{proved} Beyond that, a search finds no endemic state below the threshold."
    return "Dying out is proved for all parameter values."


def _limit(decay: Decay) -> str:
    """Rounded down, so that the statement stays true."""
    unit = 10.0 ** (math.floor(math.log10(decay.limit or 1)) - 2)
    return number(math.floor(decay.limit / unit + 1e-6) * unit, 3)


def _steps(paper: Paper, case: GlobalStability) -> list[str]:
    steps = ["No compartment turns negative."]
    for total in case.proof.populations if case.proof else ():
        members = total.deaths.keys()
        name = next((k for k, group in paper.model.populations.items() if members <= set(group)), "N")
        subject = f"The total `{name}` of {listing(map(maths, members)) if len(members) < 8 else 'this population'}"
        bound = maths(f"d{name}/dt <= {to_text(sp.Mul(total.mu, total.size - sp.Symbol(name), evaluate=False))}")
        steps.append(
            f"{subject} obeys {bound}, so the region {maths(f'{name} <= {to_text(total.size)}')} is invariant and "
            "attracts every solution."
            if total.mu != 0
            else f"{subject} never changes; we take the solutions for which it is {maths(total.size)}."
        )
    for k, decay in enumerate(case.decays):
        function = " + ".join(f"{weight:.3g}*{x}".removeprefix("1*") for x, weight in decay.weights.items())
        larger = listing(f"{maths(factor)} for {maths(x)}" for x, factor in decay.factors.items())
        steps.append(
            f"{'Once that is gone' if k else 'In the long run'}, the {decay.branch.name} branch has no "
            f"more new infections than `F` gives{f', if `F` is enlarged by the factor {larger}' if larger else ''}. "
            f"So a linear function `L` falls while the branch is below {_limit(decay)}, and the infection dies out."
            + (f" At the listed values `L = {function}`." if len(decay.weights) < 8 else "")
        )
    return [
        *steps,
        "Without infection the other equations are linear and stable, so they reach the disease-free state.",
    ]
