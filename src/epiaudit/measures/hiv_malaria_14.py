"""The measures for Oladapo et al. (2023)."""

import numpy as np
import sympy as sp

from epiaudit.checks.measured import fact
from epiaudit.checks.result import lead
from epiaudit.core.local_stability import proof_steps
from epiaudit.core.model import rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.core.sensitivity import sensitivity_indices
from epiaudit.measures import Plan
from epiaudit.measures.plausibility import implied
from epiaudit.paper.contents import Claim, Paper
from epiaudit.paper.simulation import Trajectory, simulate
from epiaudit.proofs.global_stability import global_stability
from epiaudit.report.chapter import Chapter
from epiaudit.report.notebook import say

INFECTIONS = {"HIV": "HIV", "malaria": "malaria", "co-infection": "both"}  # and the total that counts each
CONTACT_RATES = {"HIV": "beta_H", "malaria": "beta_M", "co-infection": "beta_HM"}


def theorem(paper: Paper, claim: Claim) -> dict:
    return {
        "local": all(proof_steps(paper.model).values()),
        "everywhere": global_stability(paper.model, paper.values).verdict == "proved",
    }


def left(run: Trajectory, name: str) -> float:
    return run[name][-1] / run[name][0] if run[name][0] else 0.0


def long_run_fact(paper: Paper, name: str, side: str, *premises: str, setting: str = "") -> dict:
    """The claim that in the long run `name` ends on this side of our threshold for having died out."""
    end = f"after({name}, {10 * paper.horizon})"
    end = f"setting({end}, {setting})" if setting else end
    claim = f"{end} {side} {paper.choice('gone_below')}*value({name})"
    return fact(claim, premises=premises, state=paper.initial, listed=True)


def persisting(paper: Paper, run: Trajectory) -> list[str]:
    return [infection for infection, total in INFECTIONS.items() if left(run, total) > paper.choice("gone_below")]


def branches(paper: Paper) -> dict[str, float]:
    return {branch.name: branch.value(paper.values) for branch in next_generation(paper.model).branches}


def invasion_number(paper: Paper, infection: str, run: Trajectory) -> float:
    """A branch at the end of a run. It is lower than without disease, since fewer people are susceptible."""
    number, susceptible = branches(paper)[infection], run["S_H"][-1] / run["N_H"][-1]
    return number * susceptible**0.5 if infection == "malaria" else number * susceptible


def _alone(paper: Paper, infection: str) -> Trajectory:
    """A long run in which only this infection is passed on."""
    others = {rate: 0 for name, rate in CONTACT_RATES.items() if name != infection}
    return simulate(paper, others | {"horizon": 10 * paper.horizon}, rtol=1e-6)


def endemic_otherwise(paper: Paper, claim: Claim) -> dict:
    numbers = branches(paper)
    above = [infection for infection, number in numbers.items() if number > 1]
    if not above:
        return {"margin": None}
    run = simulate(paper, {"horizon": 10 * paper.horizon}, rtol=1e-6)
    staying = persisting(paper, run)
    weakest = min(above, key=lambda infection: left(run, INFECTIONS[infection]))
    needed = INFECTIONS[weakest] if claim.numbers["each_infection"] else "cases"
    alone = [_alone(paper, infection) for infection in above]
    least = min(left(run, needed), *(left(each, "cases") for each in alone))
    carriers = ", ".join(map(str, paper.model.diseases[weakest]))
    return {
        "margin": lead(least, paper.choice("gone_below")),
        "facts": [long_run_fact(paper, needed, ">", f"R0({carriers}) > 1")],
        "above": above,
        "persisting": staying or "nothing",
        "alone": [round(each["cases"][-1]) for each in alone],
        "lost": weakest,
        "branch": numbers[weakest],
        "invasion": invasion_number(paper, weakest, run),
    }


def comes_first(paper: Paper, claim: Claim) -> dict:
    indices = sensitivity_indices(next_generation(paper.model).branch("co-infection"), paper.values)
    index = indices.pop(*claim.numbers)
    runner_up = max(indices.values(), key=abs)
    margin = index - abs(runner_up) + 1e-9
    # HIV leaves a share 1/R of people susceptible, and the co-infection branch is proportional to its contact rate.
    hiv = branches(paper)["HIV"]
    per_contact = branches(paper.with_values({"beta_HM": 1}))["co-infection"]
    threshold = {"threshold": max(hiv, 1) / per_contact, "rate": paper.values["beta_HM"]}
    return {"margin": margin, "index": index, "runner_up": runner_up, **threshold}


def from_starts(paper: Paper, horizon: float) -> dict:
    k, infected = paper.choice("start_factor"), [x.name for x in paper.model.infected]
    scales = {"as printed": 1, "fewer cases": 1 / k, "more": k}
    starts = {name: {x: scale * paper.initial[x] for x in infected} for name, scale in scales.items()}
    return {name: simulate(paper, start | {"horizon": horizon}, rtol=1e-6) for name, start in starts.items()}


def dies_out(paper: Paper, claim: Claim) -> dict:
    share = left(simulate(paper, {"horizon": 10 * paper.horizon}, rtol=1e-6), "cases")
    r0 = next_generation(paper.model).value(paper.values)
    margin = lead(paper.choice("gone_below"), share)
    witness = {"share of the first cases that remain": rounded(share), "R_0": rounded(r0)}
    return {
        "margin": margin,
        "facts": [long_run_fact(paper, "cases", "<")],
        "witness": witness,
        "left": share,
        "r0": r0,
    }


def converges(paper: Paper, claim: Claim) -> dict:
    first, *others = from_starts(paper, 10 * paper.horizon).values()
    spread = np.ptp([run.states[-1] for run in (first, *others)], axis=0).max() / first["N_H"][-1]
    stays = lead(left(first, "cases"), paper.choice("gone_below"))
    margin = min(lead(paper.choice("same_within"), spread), stays)
    cases = round(first["cases"][-1])
    return {
        "margin": margin,
        "spread": spread,
        "cases": cases,
        "persisting": persisting(paper, first) or "no infection",
    }


def malaria_stays(paper: Paper, claim: Claim) -> dict:
    run = simulate(paper, {"beta_HM": 0, "horizon": 10 * paper.horizon})
    malaria, both = left(run, "malaria"), left(run, "both")
    return {
        "margin": min(lead(malaria, paper.choice("gone_below")), 1 - both),
        "facts": [long_run_fact(paper, "malaria", ">", setting="beta_HM, 0")],
        "malaria": malaria,
        "both": both,
        "branch": branches(paper)["malaria"],
        "peak_from": _loss_of_immunity_for_a_peak(paper),
        "witness": {"malaria's reproduction number": rounded(branches(paper)["malaria"])},
    }


def _loss_of_immunity_for_a_peak(paper: Paper) -> float:
    """Above this value of phi_1, more people lose their immunity at the start than the susceptible class loses."""
    start = paper.values | paper.initial | {"beta_HM": 0, "phi_1": 0}
    loss = -evaluate(paper.model.rhs[paper.meanings["S_H"]], start)
    return max(loss, 0.0) / start["R_M"] if start["R_M"] else np.inf


def register(chapter: Chapter) -> None:
    chapter.measures("stability")(theorem)
    chapter.measures("stability-endemic")(endemic_otherwise)
    chapter.measures("contact-rate")(comes_first)
    chapter.measures("fig-2")(dies_out)
    chapter.measures("fig-3")(converges)
    chapter.measures("fig-6")(malaria_stays)
    chapter.measures("value-lifetimes")(implied)


def hiv_number_with_isolation(chapter: Chapter) -> None:
    """Part of the printed R_1 can be checked against the paper's own block V_1."""
    paper, name = chapter.paper, chapter.paper.meanings
    a1, a2, a4, a5, a6, a7, a8 = (name[f"a_{i}"] for i in (1, 2, 4, 5, 6, 7, 8))
    V1 = sp.Matrix([
        [a1, 0, 0, -name["phi_2"], -a2],
        [-name["omega_1"] * name["kappa_H"], a4, 0, 0, 0],
        [-a5, -name["gamma_UH"], a6, 0, 0],
        [0, 0, -name["tau_1"], a7, 0],
        [-name["sigma_1"], 0, -name["sigma_2"], 0, a8],
    ])  # fmt: skip
    fits = sp.expand(paper.claims["r1"].formulas["denominator"] + V1.det()) == 0
    outcome = "is exactly minus that block's determinant" if fits else "does not fit that block's determinant"

    hiv = next_generation(paper.model).branch("HIV")
    F, V = hiv.matrices(hiv.dfe.at(paper.values))
    sigma_1, sigma_2, theta = 0.712, 0.6, 0.8  # the isolation rates of Table 3
    entries = {"a_1": V[0, 0] + sigma_1, "a_4": V[1, 1], "a_5": -V[2, 0], "a_6": V[2, 2] + sigma_2, "a_7": V[3, 3]}
    point = paper.values | entries | {"sigma_1": sigma_1, "sigma_2": sigma_2, "a_8": paper.values["mu"] + theta}
    low, high = (np.trace(np.pad(F, (0, 1)) @ np.linalg.inv(evaluate(V1, point | {"a_2": a}))) for a in (0, theta))
    say(
        f"If each `a_i` in the printed `R_1` stands for an entry of the paper's `V_1`, its denominator {outcome}. "
        "With isolation, `R_1` lies between {low} and {high}, by the share that returns; `R_4` is {r4}.",
        low=low,
        high=high,
        r4=evaluate(name["R_4"], paper.values),
    )


PLAN = Plan(
    register,
    order="""positivity balance invariant-region equations dfe r0 ngm-hypotheses ngm-matrices r4 r1
        stability stability-endemic sensitivity contact-rate fig-2 fig-3 fig-4 fig-5 fig-6""",
    headlines="r0 sensitivity contact-rate positivity",
    retested="contact-rate fig-5 fig-6",
    afterword=hiv_number_with_isolation,
    printed_indices=lambda paper: {"co-infection": paper.printed.sensitivity},
)
