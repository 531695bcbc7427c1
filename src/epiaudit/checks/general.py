"""The checks that any paper file gets."""

import sympy as sp

from epiaudit.checks.compare import at_dfe, describe_terms, differing_terms, find_witness
from epiaudit.checks.measured import lead
from epiaudit.core.disease_free import disease_free, residuals
from epiaudit.core.flows import table
from epiaudit.core.next_generation import UNSTABLE, next_generation
from epiaudit.core.normal_form import abbreviated, summands
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.paper.expressions import to_text
from epiaudit.populations.balance import LooseEnd, loose_ends, net_change, populations
from epiaudit.populations.positivity import doubtful_faces, find_leak
from epiaudit.report.findings import Finding, judge, listing, maths, number, settings


def check_dfe(paper: Paper) -> Finding:
    """Substitute the equilibrium back, and compare it with the printed one."""
    model, dfe = paper.model, disease_free(paper.model)
    claimed, point = {**model.declared_dfe, **paper.printed.dfe}, dfe.at(paper.values)
    rows, witness, gaps = [], None, []
    for x, formula in claimed.items():
        theirs = at_dfe(paper, formula)
        if theirs.free_symbols and x not in dfe.implicit:
            found = find_witness(paper, theirs, dfe.formulas[x])
        else:  # a number, or no closed form to compare with
            pair = {"printed": evaluate(theirs, point), "derived": point[x.name]}
            found = None if abs(pair["printed"] - pair["derived"]) <= _leeway(theirs, abs(pair["derived"])) else pair
            gaps.append(abs(lead(*pair.values())))
        if found:
            rows.append(
                (maths(x), maths(formula), number(point[x.name]) if x in dfe.implicit else maths(dfe.formulas[x]))
            )
            witness = witness or found
    moving = residuals(model, point)
    ours = listing(
        f"`{x}` = {number(point[x.name])} (found numerically)" if x in dfe.implicit else maths(f"{x} = {to_text(size)}")
        for x, size in dfe.formulas.items()
        if size != 0
    )
    state = f"{ours}, and the rest empty" if ours else "every compartment empty"
    if moving:
        computed = f"With {state}, {listing(map(maths, moving))} still changes, so this is no equilibrium."
        witness = {f"d{name}/dt": rate for name, rate in moving.items()}
    elif negative := {x.name: point[x.name] for x in model.states if point[x.name] < 0}:
        computed, witness = f"The equations give a negative population: {settings(negative)}.", negative
    else:
        computed = f"With {state}, every equation gives zero." + (" The printed state differs." if rows else "")
    printed = listing(maths(f"{x} = {to_text(v)}") for x, v in claimed.items() if v != 0)
    return judge(
        paper,
        "dfe",
        not witness,
        computed,
        title="Disease-free equilibrium",
        printed=printed,
        comparison=rows,
        witness=witness,
        margin=-sum(gaps) if gaps else None,
    )


def _leeway(printed: sp.Expr, size: float) -> float:
    """Half a unit of a number's last decimal, up to 5%: a printed 1 does not stand for 0.6."""
    places = next((k for k in range(30) if printed.is_Rational and (printed * 10**k).is_Integer), 30)
    return max(1e-6 * size, min(0.5 / 10**places, 0.05 * size))


def check_positivity(paper: Paper) -> Finding:
    leak, doubtful = find_leak(paper.model, paper.values, bool(paper.unvalued)), doubtful_faces(paper.model)
    if leak is None or leak.changed:
        evidence = [
            f"For {listing(map(maths, doubtful))} this is a search of states within the disease-free population, at "
            "the listed values, not a proof."
        ]
        if leak:  # a zero switches its term off on purpose
            evidence += [
                f"With {listing(map(maths, leak.changed))} above zero, {maths(leak.compartment)} can turn negative."
            ]
        computed = "No compartment loses members while it is empty."
        return judge(paper, "positivity", True, computed, title="Positivity", evidence=evidence if doubtful else ())
    x = leak.compartment
    place = f"With {settings(leak.state)} and the rest empty" if leak.state else "With every compartment empty"
    return judge(
        paper,
        "positivity",
        False,
        f"{maths(x)} keeps losing members when it is empty, so it can turn negative.",
        title="Positivity",
        evidence=[f"{place}, {maths(x)} changes at the rate {number(leak.rate)}."],
        witness={x.name: 0.0, **leak.state, f"d{x}/dt": leak.rate},
    )


def check_balance(paper: Paper) -> Finding:
    """Add up the equations of each population: against the printed dN/dt, and for transfers that do not arrive."""
    model, rows, witness = paper.model, [], None
    for name, printed in paper.printed.totals.items():
        ours = net_change(model.rhs, model.populations[name])
        if find_witness(paper, printed, ours):
            theirs, derived = differing_terms(printed, ours, model)
            rows.append((f"terms that differ, for {maths(name)}", describe_terms(theirs), describe_terms(derived)))
            witness = witness or find_witness(paper, model.write_out(theirs), model.write_out(derived))
    stated = {x for name in paper.printed.totals for x in model.populations[name]}
    groups = [members for members in populations(model) if rows or not set(members) <= stated]
    ends = [end for members in groups for end in loose_ends(model, members, (*paper.unvalued, *paper.assumed))]
    ends = [end for end in ends if end.proved or end.origin not in stated]
    ends = [end for end in ends if evaluate(end.flow.term.coefficient, paper.values) != 0]  # else switched off
    evidence = [_loose(paper, end) for end in ends]
    for end in ends:
        witness = witness or (find_witness(paper, sp.S.Zero, end.flow.rate) if end.proved else None)
    verdict = "discrepant" if witness else "uncheckable"
    if rows:
        computed = "The equations do not add up to the stated rate of change of the population."
    elif witness:
        computed = "More members arrive in a transfer than leave, so the model creates them."
    elif ends:
        computed = "A transfer does not leave and arrive at one rate. The difference may be deaths, or a slip."
    elif stated:
        verdict, computed = "reproduced", "The equations add up to the stated totals."
    elif any(flow.source and flow.target for flow in table(model, frozenset(model.infected))):
        verdict, computed = "reproduced", "Every transfer leaves and arrives at one rate."
        evidence = ["No total is printed, so we read other losses as deaths."]
    else:
        computed = "No compartment passes members to another, so there is no transfer to add up."
    if verdict == "uncheckable":
        evidence.append("The population's rate of change, under [printed.totals], would settle it.")
    return judge(
        paper, "balance", verdict, computed, title="Population balance", evidence=evidence, comparison=rows,
        witness=witness,
    )  # fmt: skip


def _loose(paper: Paper, end: LooseEnd) -> str:
    flow, rate = end.flow, maths(abbreviated(paper.model, end.flow.rate))
    if flow.source:
        return f"{maths(flow.source)} loses {rate}, and only part of it arrives."
    if flow.target == end.origin:
        return f"{maths(flow.target)} gains {rate}, at the rate at which the others die."
    return f"{maths(flow.target)} gains {rate}, which is no birth, and {maths(end.origin)} has no loss to match."


def check_hypotheses(paper: Paper) -> Finding:
    """The model at the listed values, which its form may require; a declared split across the parameter space."""
    model, ngm = paper.model, next_generation(paper.model)
    broken, changed = ngm.refused or (ngm.violations(paper.values), {})
    verdict, evidence = "discrepant", [f"{cause}: {number(value)}." for cause, value in broken.items()]
    if not broken:
        verdict = "reproduced"
        computed = "`F` is non-negative and `V` is a non-singular M-matrix, so `R_0` is the threshold of stability."
    elif ngm.refused:
        computed = "The declared new infections break the method's hypotheses, so we derive `R_0` without them."
    elif paper.unvalued and not find_leak(model, paper.values, True):
        verdict, evidence = "uncheckable", []
        computed = "The method's hypotheses hold for some parameter values at most; give the values to settle it."
    elif list(broken) == [UNSTABLE] and not model.new_infections:
        verdict = "uncheckable"
        computed = "Infection grows even without the terms that we took for new infections, so `R_0` is no threshold."
        evidence.append("A [new_infections] table would settle which terms they are.")
    else:
        computed = "The method's hypotheses fail, so the spectral radius need not be the threshold of stability."
    evidence += [f"This is with {settings(changed)}, and the other values as listed."] if broken and changed else []
    new = model.new_infections or {}
    if strays := [x for x in new if broken and not set(summands(new[x])) <= set(summands(model.rhs[x]))]:
        evidence.append(f"The declared new infections of {listing(map(maths, strays))} are no terms of its equation.")
    return judge(
        paper, "ngm-hypotheses", verdict, computed, title="Hypotheses of the next generation method", evidence=evidence,
        witness={**changed, **{cause.replace("`", ""): value for cause, value in broken.items()}},
    )  # fmt: skip
