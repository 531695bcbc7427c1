"""The measures for Gana et al. (2025)."""

from dataclasses import replace
from functools import partial

import sympy as sp

from epiaudit.checks.compare import find_witness, same
from epiaudit.checks.effects import effect_of, measure
from epiaudit.checks.matrices import jacobian_block
from epiaudit.checks.measured import fact
from epiaudit.checks.threshold import counterexample
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.next_generation import next_generation
from epiaudit.core.sensitivity import sensitivity_indices
from epiaudit.measures import Plan
from epiaudit.measures.plausibility import implied
from epiaudit.paper.certificates import typed
from epiaudit.paper.contents import Claim, Paper
from epiaudit.paper.simulation import at_horizon
from epiaudit.report.chapter import Chapter

FIGURES = {"alpha_mh": "fig-4.2a", "alpha_hm": "fig-4.3a"}


def exposed_classes(paper: Paper, claim: Claim) -> dict:
    without = paper.values | {"t_1": 1e7, "t_2": 1e7}
    r0, r0_without = (next_generation(paper.model).value(values) for values in (paper.values, without))
    growth, growth_without = (growth_rate(paper.model, values) for values in (paper.values, without))
    on_r0 = abs(r0_without - r0) / (r0_without or 1)
    on_growth = abs(growth_without - growth) / max(abs(growth), abs(growth_without))
    margin = max(on_r0, on_growth) - paper.choice("significant_change")
    return {"margin": margin, "on_r0": on_r0, "growth": growth, "growth_without": growth_without}


def polynomial(paper: Paper, claim: Claim) -> dict:
    z = paper.meanings["lambda"]
    M = jacobian_block(paper) - z * sp.eye(len(paper.initial))
    ours = sp.prod(M.extract(block, block).det("berkowitz") for block in M.strongly_connected_components())
    printed = claim.formulas["p"]
    degree = sum(sp.degree(base, z) * power for base, power in printed.as_powers_dict().items())
    text = {"p": typed(paper, "claims", "characteristic-polynomial", "formulas", "p")}
    facts = []
    for sign in (-1, 1):  # either sign has the same roots; the last witness, which is shown, is for det(J - lambda I)
        witness = find_witness(paper, printed, sign * ours)
        if not witness:
            break
        facts.append(fact(f"{sign}*characteristic(lambda) = p", printed=text, values=witness))
    return {"margin": not witness, "witness": witness, "facts": facts, "degree": int(degree), "size": M.rows}


def theorem(chapter: Chapter, paper: Paper, claim: Claim) -> dict:
    block, a_1, a_0 = jacobian_block(paper, ["E_H", "I_H"]), claim.formulas["a_1"], claim.formulas["a_0"]
    return {
        "jacobian": chapter.holds(paper, "jacobian"),
        "polynomial": chapter.holds(paper, "characteristic-polynomial"),
        "quadratic": same(paper, a_1, block.trace()) and same(paper, a_0, -block.det()),
        "against": counterexample(paper, paper.printed.r0),
    }


def share_of_largest(indices: dict) -> dict:
    largest = max(map(abs, indices.values())) or 1
    return {p: abs(index) / largest for p, index in indices.items()}


def key_parameters(paper: Paper, claim: Claim) -> dict:
    ngm = next_generation(paper.model)
    tables = [sensitivity_indices(branch, paper.values) for branch in ngm.branches]
    share = min(max(share_of_largest(table)[p] for table in tables) for p in claim.numbers)
    return {"matter": share > paper.choice("key_share") - 1e-9, "share": share}


def recommendation(paper: Paper, claim: Claim) -> dict:
    indices = sensitivity_indices(next_generation(paper.model).branch("malaria"), paper.values)
    gain = min(indices[p] if move == "-" else -indices[p] for p, move in claim.numbers.items())
    return {"margin": gain, "gain": gain}


def malaria_only(paper: Paper, claim: Claim) -> dict:
    """By the standard of the figures: the curves must part visibly, in the direction claimed."""
    found, gaps = {"start": paper.initial["I_M"]}, []
    for rate, move in claim.numbers.items():
        lowest, *_, highest = effect_of(paper, FIGURES[rate]).levels
        before, after = (at_horizon(paper, "I_M", {rate: level}) for level in (highest, lowest))
        found |= {f"{rate}_before": before, f"{rate}_after": after}
        rise = measure(paper, FIGURES[rate]).gap
        gaps.append(rise if move == "-" else -rise)
    return {"margin": min(gaps) - paper.choice("visible_gap"), "gap": min(gaps), **found}


def numbers_at_best(paper: Paper, claim: Claim) -> dict:
    """Each rate goes as far as the paper's figures or its table take it."""
    best = {rate: min(*effect_of(paper, figure).levels, paper.values[rate]) for rate, figure in FIGURES.items()}
    best["beta_2"] = max(*effect_of(paper, "fig-4.1b").levels, paper.values["beta_2"])
    numbers = {branch.name: branch.value(paper.values | best) for branch in next_generation(paper.model).branches}
    return {"margin": None, **numbers}


def register(chapter: Chapter) -> None:
    chapter.measures("exposed-classes")(exposed_classes)
    chapter.measures("characteristic-polynomial", general=True)(polynomial)
    chapter.measures("stability")(partial(theorem, chapter))
    chapter.measures("key-parameters")(key_parameters)
    chapter.checks["key-parameters"] = replace(chapter.checks["key-parameters"], about_values=True)  # ours is a choice
    chapter.measures("recommendation")(recommendation)
    chapter.measures("malaria-only")(malaria_only)
    chapter.measures("effective-control")(numbers_at_best)
    chapter.measures("value-population", "value-bites", "value-fatality", "value-hbv")(implied)


PLAN = Plan(
    register,
    order="""positivity balance invariant-region equations dfe ngm-hypotheses ngm-matrices r0 exposed-classes
        jacobian characteristic-polynomial stability sensitivity key-parameters recommendation
        malaria-only malaria-control effective-control""",
    headlines="r0 sensitivity stability key-parameters malaria-control",
)
