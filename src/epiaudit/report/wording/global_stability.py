"""Global stability of the disease-free state below the threshold: what is proved, and what is refuted."""

import math

import sympy as sp

from epiaudit.checks.explanations import printed_formula
from epiaudit.checks.global_stability import DyingOut
from epiaudit.core.expressions import to_text
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import Decay, GlobalStability
from epiaudit.proofs.persistence import COLLAPSE, Counterexample
from epiaudit.proofs.proof import Proof, written_out
from epiaudit.report.text import listing, maths, number, percent, settings
from epiaudit.report.wording import Words

TITLE = "Global stability of the disease-free state"
CLAIM = "Every solution tends to the disease-free state if `R_0 < 1`."
_FOR_THE_PRINTED = "That `R_0` is below 1 wherever the printed formula is rests on a search, and is not proved."


def words(result: DyingOut, paper: Paper, key: str) -> Words:
    found = result.found
    if found.counterexample:
        computed = "Infection can persist while the model's `R_0` is below 1."
        if result.verdict == "unproven":
            computed += " But the printed formula is not below 1 there, so that does not refute the claim."
        return Words(computed, TITLE, CLAIM, evidence=tuple(answer(paper, found)))
    if result.holds and found.proof:
        needs = listing(conditions(found))
        computed = f"Proved: if the model's `R_0` is below 1{f' and {needs}' * bool(needs)}, infection dies out."
        printed = "" if printed_formula(paper, key) is None else _FOR_THE_PRINTED
        return Words(computed, TITLE, CLAIM, evidence=(f"The proof holds {for_values(found.proof)}.", printed))
    computed = "We have neither a proof that covers the claim, nor a counterexample."
    return Words(computed, TITLE, CLAIM, evidence=tuple(answer(paper, found)))


def answer(paper: Paper, case: GlobalStability) -> list[str]:
    sentences = _refutation(paper, case.counterexample) if case.counterexample else []
    if not case.proof:
        nothing = f"We could not verify that {case.obstacle}; nor does a search find a stable endemic state below 1."
        return sentences or [nothing]
    if not case.proof.conditional:
        return [*sentences, f"Dying out is proved {for_values(case.proof)}."]
    opening = "At the listed death rates, dying" if case.proof.enlarges else "Dying"
    sentences.append(f"{opening} out is proved if {listing(['`R_0 < 1`', *_limits(case), *conditions(case)])}.")
    if not case.counterexample and (case.proof.assumes or case.proof.enlarges):
        sentences.append("Beyond that, a search finds no stable endemic state below the threshold.")
    return sentences


def endemic_state(paper: Paper, found: Counterexample) -> str:
    """The state itself, and what is confirmed of it."""
    sizes = settings({name: rounded(size) for name, size in found.equilibrium.state.items() if size})
    return (
        f"{_place(paper, found)}, exactly, there is an equilibrium with {sizes}, to four digits, and the rest 0. "
        "A solution that starts there stays there, so infection does not die out. The checker refines this state in "
        "80 digits, substitutes it back, and confirms that `R_0 < 1` and that no eigenvalue among these compartments "
        "has a positive real part."
    )


def for_values(proof: Proof) -> str:
    """The values that the model itself allows."""
    stated = proof.premises.stated
    shares = [maths(c.parameter) for c in stated if (c.order, c.limit) == ("<=", 1)]
    limits = [maths(str(c)) for c in stated if (c.order, c.limit) != ("<=", 1)]
    limits += [f"{listing(shares)} at most 1"] if shares else []
    zeros = listing(map(maths, proof.premises.may_be_zero))
    return (
        "for all positive parameter values"
        + (f" with {listing(limits)}" if limits else "")
        + (f" ({zeros} may be 0 too)" if zeros else "")
    )


def conditions(case: GlobalStability) -> list[str]:
    """What the proof needs beyond the model: signs, listed zeros, ties, and the size of a closed population."""
    if not case.proof:
        return []
    proof = case.proof
    equalities = [*proof.premises.ties.items()]
    equalities += [(sp.Add(*total.weights), written_out(total.size, proof.definitions)) for total in proof.closed]
    signs = [maths(str(condition)) for condition in proof.premises.needed]
    return signs + [maths(f"{to_text(left)} = {to_text(right)}") for left, right in equalities]


def _limits(case: GlobalStability) -> list[str]:
    return [f"the number for {d.branch.name} is below {_limit(d)}" for d in case.decays if d.factors]


def _limit(decay: Decay) -> str:
    """Rounded down, so that the statement stays true."""
    unit = 10.0 ** (math.floor(math.log10(decay.limit or 1)) - 2)
    return number(math.floor(decay.limit / unit + 1e-6) * unit, 3)


def _refutation(paper: Paper, found: Counterexample) -> list[str]:
    present = listing(found.equilibrium.present)
    sentences = [f"{_place(paper, found)}, `R_0` is {number(found.r0, 3)} and yet {present} can persist"]
    if found.left < COLLAPSE:
        sentences[0] += f". That state is a collapse: it leaves {percent(found.left)} of the population."
    elif found.collapse:
        sentences[0] += f", with {percent(found.left)} of the population left."
        sentences.append(
            f"{_place(paper, found.collapse)}, and the disease as deadly as listed, it persists at `R_0` = "
            f"{number(found.collapse.r0, 3)}, but that is a collapse: it leaves {percent(found.collapse.left)}."
        )
    else:
        sentences[0] += "."
    return sentences


def _place(paper: Paper, found: Counterexample) -> str:
    changes = (f"{settings({name: x})} (listed: {number(paper.values[name])})" for name, x in found.changed.items())
    return f"With {listing(changes)}" if found.changed else "At the listed values"
