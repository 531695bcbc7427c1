"""The measures for Ale et al. (2022)."""

from functools import partial

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epiaudit.checks.compare import same
from epiaudit.checks.matrices import jacobian_block
from epiaudit.checks.result import lead
from epiaudit.core.disease_free import disease_free
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.measures import Plan
from epiaudit.measures.plausibility import implied
from epiaudit.paper.contents import Claim, Paper
from epiaudit.paper.simulation import simulate
from epiaudit.report.chapter import Chapter


def totals(paper: Paper, claim: Claim) -> dict:
    people = sum(paper.initial[x.name] for x in paper.model.populations["N"])
    births = paper.values["mu"] * people
    agree = round(people) == claim.numbers["N"] and round(births) == round(paper.values["Lambda"])
    return {"margin": agree, "people": round(people), "births": round(births)}


def formula_34(paper: Paper, values: dict) -> float:
    return evaluate(paper.printed.r0, disease_free(paper.model).at(values))


def lemma(chapter: Chapter, paper: Paper, claim: Claim) -> dict:
    diagonal = [claim.formulas[f"lambda_{i}"] for i in range(1, 8)]
    largest = max(evaluate(entry, paper.values) for entry in diagonal[:6])
    return {
        "jacobian": chapter.holds(paper, "jacobian"),
        "trace": same(paper, sum(diagonal), jacobian_block(paper).trace()),
        "negative": largest < 0,
        "largest": largest,
        "formula": same(paper, claim.formulas["ratio"], paper.printed.r0),
        "ratio": sp.cancel(paper.printed.r0_written / claim.written["ratio"]),
    }


def malaria_lemma(paper: Paper, claim: Claim) -> dict:
    """The claim's scope is malaria alone, so `paper` here has no HIV."""
    J = jacobian_block(paper)
    without_rho = J.subs(paper.meanings["rho"], 1)
    diagonal = [claim.formulas[f"lambda_{i}"] for i in range(1, 6)]
    ratio = claim.formulas["ratio"]
    return {
        "trace": same(paper, sum(diagonal), J.trace()),
        "minors": all(same(paper, sp.prod(diagonal[:k]), without_rho[:k, :k].det()) for k in range(1, 6)),
        "threshold": same(paper, ratio, sp.Pow(next_generation(paper.model).branch("malaria").r0, 2)),
        "formula": same(paper, ratio, claim.formulas["R"]),
    }


def outbreak(paper: Paper, claim: Claim) -> dict:
    """The infected over time, with both diseases and with malaria alone, where (34) has the quoted value."""
    target, total, share = float(claim.numbers["r0"]), float(claim.numbers["infected"]), paper.choice("malaria_share")

    def excess(log_rate: float) -> float:
        return formula_34(paper, paper.values | {"mu_V": np.exp(log_rate)}) - target

    if excess(-15) * excess(15) > 0:
        return {}
    mu_V, curves = np.exp(brentq(excess, -15, 15)), {}
    for name, s in {"both diseases": share, "malaria alone": 1}.items():
        rest = (1 - s) * total / 2
        run = simulate(paper, {"mu_V": mu_V, "I_M": s * total, "I_H": rest, "I_HM": rest})
        curves[name] = run.times, run["I_M"] + run["I_H"] + run["I_HM"]
    return curves


def trend(paper: Paper, claim: Claim) -> dict:
    if not (curves := outbreak(paper, claim)):
        return {"margin": None}
    (_, both), (_, alone) = curves.values()
    sign = 1 if float(claim.numbers["r0"]) > 1 else -1
    moves = [sign * lead(y[-1], earlier) for y in (both, alone) for earlier in (y[0], y[-2])]
    margin = min(*moves, lead(both[-1], alone[-1]))
    return {"margin": margin, "start": both[0], "both": both[-1], "alone": alone[-1]}


def treatment(paper: Paper, claim: Claim) -> dict:
    months, unit = float(claim.numbers["months"]), paper.choice("months_per_unit")
    without, treated = (
        simulate(paper, {"tau": tau, "horizon": months / unit}) for tau in (0, float(claim.numbers["tau"]))
    )
    if without["I_M"][-1] <= 0:
        return {"margin": None}
    cut = 1 - treated["I_M"][-1] / without["I_M"][-1]
    margin = min(cut - paper.choice("drastic_cut"), lead(treated["R_M"][-1], without["R_M"][-1]))
    cases = {"start": paper.initial["I_M"], "treated": treated["I_M"][-1], "untreated": without["I_M"][-1]}
    return {"margin": margin, "cut": cut, "months": months, **cases}


def register(chapter: Chapter) -> None:
    chapter.measures("table-1")(totals)
    chapter.measures("stability")(partial(lemma, chapter))
    chapter.measures("stability-malaria")(malaria_lemma)
    chapter.measures("fig-2", "fig-3")(trend)
    chapter.measures("treatment-60")(treatment)
    chapter.measures("value-treatment", "value-survival")(implied)


PLAN = Plan(
    register,
    order="""positivity balance table-1 equilibrium-equations malaria-equations dfe
        r0 ngm-hypotheses ngm-matrices ngm-malaria r0-malaria r0-value jacobian stability stability-malaria
        fig-2 fig-3 fig-4 fig-5 fig-6 treatment-60 no-benefit""",
    headlines="r0 positivity fig-5 malaria-equations",
    retested="fig-4 fig-5 fig-6 treatment-60",
)
