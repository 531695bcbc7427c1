"""A printed Lyapunov function."""

import numpy as np
import sympy as sp

from epiaudit.checks.lyapunov import LyapunovFunction
from epiaudit.core.algebra import length, tidy
from epiaudit.core.expressions import to_text
from epiaudit.endemic.term_table import term_table
from epiaudit.paper.contents import Paper
from epiaudit.proofs.lyapunov import Fault, derivative
from epiaudit.proofs.region import narrowed
from epiaudit.report.text import listing, maths, number, settings
from epiaudit.report.wording import Words
from epiaudit.report.wording.endemic_states import which

LONGEST = 50  # operations, in a formula that is shown
PROVED = (
    "Whenever `R_0 < 1`, `V` never rises where no population or healthy class exceeds its disease-free size, and by "
    "LaSalle's principle infection dies out. This is a proof: `V` is linear, and each step is verified exactly."
)


def words(result: LyapunovFunction, paper: Paper, key: str) -> Words:
    written = result.function.written
    printed = maths(f"V = {to_text(written)}") if sp.count_ops(written) <= LONGEST else ""
    sentences = {
        "reproduced": _reproduced,
        "convention": _convention,
        "discrepant": _discrepant,
        "unproven": _unproven,
        "uncheckable": _uncheckable,
    }
    computed, *evidence = sentences[result.verdict](result, paper)
    state = which(paper, result.state) if result.verdict != "uncheckable" else ""
    judged = f"It is judged against the endemic equilibrium {state}." if state else ""
    return Words(computed, "Lyapunov function", printed, evidence=(*evidence, judged))


def _side(result: LyapunovFunction) -> str:
    return "`R_0 < 1`" if result.function.at == "dfe" else "`R_0 > 1`"


def _reproduced(result: LyapunovFunction, paper: Paper) -> list[str]:
    searched = (
        "`V` is least at the equilibrium, never rises in the feasible region, and leaves no infection free, at "
        f"{_sets(result.tried)} with {_side(result)}."
    )
    if result.facts:
        return [PROVED, f"A search agrees: {searched}", _rate(result, paper)]
    return [f"{searched} This is a search, not a proof.", _rate(result, paper)]


def _sets(count: int) -> str:
    return "one set of values" if count == 1 else f"{count} sets of values"


def _rate(result: LyapunovFunction, paper: Paper) -> str:
    rate = derivative(paper.model, result.function.function)
    rate = tidy(rate) if length(rate) <= 60 else rate
    return f"Along the solutions, {maths('dV/dt = ' + to_text(rate))}." if sp.count_ops(rate) <= LONGEST else ""


def _convention(result: LyapunovFunction, paper: Paper) -> list[str]:
    assert result.fault
    computed = (
        f"`V` passes a search, at {_sets(result.tried)} with {_side(result)}, of a part of the feasible region that no "
        f"solution leaves: where {listing(_limits(result.fault, paper))}. At one state outside that part, "
        f"{_what(result.fault)}."
    )
    return [computed, _place(result.fault, paper), PROVED if result.facts else ""]


def _limits(fault: Fault, paper: Paper) -> list[str]:
    """What narrows the region in which this fault lies."""
    whole, part, by_term = fault.region, narrowed(fault.region), term_table(paper.model)

    def total(members: np.ndarray) -> str:
        names = by_term.members(members)
        named = [name for name, group in paper.model.populations.items() if set(group) == set(names)]
        return maths(named[0] if named else " + ".join(map(str, names)))

    limits = []
    for pivot, law in part.laws.items():
        if pivot not in whole.laws:
            size = f"equals {total(law < 0)}" if law.min() < 0 else "is at its disease-free size"
            limits.append(f"{total(law > 0)} {size}")
    for bound in part.bounds[len(whole.bounds) :]:
        size = "least what its highest death rate leaves" if bound.floor else "most its disease-free size"
        limits.append(f"{total(bound.members)} is at {size}")
    return limits or ["each population is bounded"]


def _discrepant(result: LyapunovFunction, paper: Paper) -> list[str]:
    assert result.fault
    lines = [
        f"At one feasible state {_what(result.fault)}, so it is no Lyapunov function.",
        _place(result.fault, paper),
    ]
    if result.fault.escaped:
        lines[0] = (
            f"Solutions leave the region in which no population exceeds its disease-free size. On one of them "
            f"{_what(result.fault)}, so it is no Lyapunov function."
        )
    if result.only_if_invaded:
        lines.append(
            f"At those values the equilibrium can be invaded. `V` passes at {_sets(result.tried)} where it cannot: "
            "if the paper assumes such a condition, state it under “given”."
        )
    return lines


def _what(fault: Fault) -> str:
    if fault.rises:
        return f"`V` rises, at the rate +{number(fault.amount, 3)}"
    return f"`V` is {number(-fault.amount, 3)} lower than at the equilibrium"


def _place(fault: Fault, paper: Paper) -> str:
    changed = paper.changed({name: fault.region.dfe_point[name] for name in paper.values})
    state = f"The state is {settings(fault.state)}" if len(fault.state) <= 5 else "The witness gives the state"
    changes = f"{settings(changed)} and the rest as listed" if changed else "the listed values"
    return (
        f"{state}, at {changes if len(changed) <= 6 else 'other parameter values'}. Confirmed in 60-digit arithmetic."
    )


def _unproven(result: LyapunovFunction, paper: Paper) -> list[str]:
    if result.only_for_our_r0:
        return ["`V` passes where the model's own `R_0` is below 1. But the printed one can be while infection grows."]
    if result.flat:
        return ["`V` is constant or undefined along solutions, so it shows nothing."]
    opening = "A search finds no state at which `V` rises, but LaSalle's step fails"
    if result.free:
        names = listing(map(maths, result.free))
        return [
            f"{opening}: `V` can stay at its least value whatever the size of {names}, so it leaves infection free."
        ]
    return [f"{opening}: the equilibrium does not attract the solutions near it."]


def _uncheckable(result: LyapunovFunction, paper: Paper) -> list[str]:
    if result.unknown:
        return [f"The equilibrium gives no value to {listing(map(maths, result.unknown))}."]
    state = which(paper, result.state)
    what = f"an isolated equilibrium {state}" if state else "that equilibrium"
    return [f"A search finds no values with {_side(result)} at which {what} exists."]
