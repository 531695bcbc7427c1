"""The checks that any paper file gets."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from epiaudit.analysis.algebra import terms
from epiaudit.analysis.balance import net_change, populations, unbalanced
from epiaudit.analysis.equilibria import disease_free, residuals
from epiaudit.analysis.nextgen import next_generation
from epiaudit.analysis.numeric import evaluate
from epiaudit.analysis.positivity import doubtful_faces, find_leak
from epiaudit.analysis.sensitivity import sensitivity_indices
from epiaudit.checks.compare import at_dfe, describe_terms, differing_terms, find_witness
from epiaudit.checks.indices import check_sensitivity
from epiaudit.checks.reproduction import check_r0, check_r0_value
from epiaudit.findings import Finding, judge, listing, maths, number, settings
from epiaudit.paper import Paper
from epiaudit.reading.expressions import to_text

Check = Callable[[Paper], Finding]


def general_checks(paper: Paper) -> list[Check]:
    """The structural checks, and one for each thing that the file prints."""
    printed = paper.printed
    optional = {check_r0: printed.r0, check_r0_value: printed.r0_value, check_sensitivity: printed.sensitivity or None}
    return [
        check_dfe,
        check_positivity,
        check_balance,
        check_hypotheses,
        *(c for c, p in optional.items() if p is not None),
    ]


def audit(paper: Paper) -> list[Finding]:
    """Run the general checks. A finding about numbers names the assumed values that R0 depends on."""
    indices = sensitivity_indices(next_generation(paper.model), paper.values)
    assumed = tuple(name for name in paper.assumed if indices.get(name))
    findings = [check(paper) for check in general_checks(paper)]
    return [replace(f, rests_on=assumed) if f.key in ("r0-value", "sensitivity") else f for f in findings]


def check_dfe(paper: Paper) -> Finding:
    """Substitute the equilibrium back, and compare it with the printed one."""
    model, dfe = paper.model, disease_free(paper.model)
    claimed, point = {**model.declared_dfe, **paper.printed.dfe}, dfe.at(paper.values)
    rows, witness = [], None
    for x, formula in claimed.items():
        theirs = at_dfe(paper, formula)
        if theirs.free_symbols and x not in dfe.implicit:
            found = find_witness(paper, theirs, dfe.formulas[x])
        else:  # a number, or no closed form to compare with
            pair = {"printed": evaluate(theirs, point), "derived": point[x.name]}
            found = None if abs(pair["printed"] - pair["derived"]) <= 1e-6 * pair["derived"] else pair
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
    )


def check_positivity(paper: Paper) -> Finding:
    leak, doubtful = find_leak(paper.model, paper.values), doubtful_faces(paper.model)
    if leak is None:
        searched = (
            f"For {listing(map(maths, doubtful))} this is a search of states within the disease-free population, not "
            "a proof."
            if doubtful
            else ""
        )
        return judge(
            paper,
            "positivity",
            True,
            "No compartment loses members while it is empty.",
            title="Positivity",
            evidence=[searched],
        )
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
    model, evidence, witness = paper.model, [], None
    rows: list[tuple[str, str, str]] = []
    for name, printed in paper.printed.totals.items():
        ours = net_change(model.rhs, model.populations[name])
        if found := find_witness(paper, printed, ours):
            theirs, derived = map(describe_terms, differing_terms(printed, ours))
            rows.append((f"terms that differ, for {maths(name)}", theirs, derived))
            witness = witness or found
    confirmed = [] if rows else [set(model.populations[name]) for name in paper.printed.totals]
    for members in populations(model):
        if set(members) not in confirmed and (loose := unbalanced(model, members)):
            evidence.append(
                f"The term {maths(sp.factor_terms(sp.Add(*loose)))} is no birth or death, and nothing cancels it."
            )
            witness = witness or find_witness(paper, sp.Add(*loose), sp.S.Zero)
    if rows:
        computed = "The equations do not add up to the stated rate of change of the population."
    elif witness:
        computed = "A transfer does not leave and arrive at the same rate, so the model creates or loses members."
    else:
        computed = (
            "The equations add up to the stated totals." if confirmed else "No transfer is seen to have an end missing."
        )
        evidence = [] if confirmed else ["No total is printed, so we read other losses as deaths."]
    return judge(
        paper,
        "balance",
        not witness,
        computed,
        title="Population balance",
        evidence=evidence,
        comparison=rows,
        witness=witness,
    )


def check_hypotheses(paper: Paper) -> Finding:
    broken = next_generation(paper.model).violations(paper.values)
    computed = (
        "The method's hypotheses fail, so the spectral radius need not be the threshold of stability."
        if broken
        else "`F` is non-negative and `V` is a non-singular M-matrix, so `R_0` is the threshold of stability."
    )
    evidence = [f"{cause}: {number(value)}." for cause, value in broken.items()]
    new = paper.model.new_infections or {}
    if strays := [x for x, rate in new.items() if broken and not set(terms(rate)) <= set(terms(paper.model.rhs[x]))]:
        evidence.append(f"The declared new infections of {listing(map(maths, strays))} are no terms of its equation.")
    return judge(
        paper,
        "ngm-hypotheses",
        not broken,
        computed,
        title="Hypotheses of the next generation method",
        evidence=evidence,
        witness={cause.replace("`", ""): value for cause, value in broken.items()},
    )
