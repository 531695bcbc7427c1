"""A printed Lyapunov function: is it least at its equilibrium, and does it never rise?"""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from epiaudit.core.algebra import length, tidy
from epiaudit.core.errors import PaperError
from epiaudit.core.expressions import to_text
from epiaudit.core.model import Values, moved_from, rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.equilibria import search
from epiaudit.endemic.ledger import ledger, support
from epiaudit.endemic.parameter_space import draws
from epiaudit.paper.contents import Claim, Lyapunov, Paper
from epiaudit.proofs.dying_out import never_rises
from epiaudit.proofs.lyapunov import Fault, derivative, find_fault
from epiaudit.proofs.region import Region, feasible_region
from epiaudit.report.findings import Finding, judge, listing, maths, number, settings


def check_lyapunov(paper: Paper, start: Values | None = None) -> Finding:
    """Search the feasible region and the parameter space for a fault in `[printed.lyapunov]`.

    The search of the parameters begins at the file's values, changed by `start` or else by the claim's `example`.
    """
    model, lyapunov = paper.model, paper.printed.lyapunov
    if lyapunov is None:
        raise PaperError("printed.lyapunov: missing; give the `function`, and the equilibrium that it is `at`")
    known = {*paper.values, *(s.name for x in ledger(model).states for s in (x, lyapunov.stars[x]))}
    if unknown := sorted({s.name for s in lyapunov.function.free_symbols} - known):
        return _judge(paper, "uncheckable", f"The equilibrium gives no value to {listing(map(maths, unknown))}.")
    tried, falls, outside = 0, False, None
    start = paper.claims.get("lyapunov", Claim()).example if start is None else start
    values, count = {**paper.values, **start}, max(8, min(60, 800 // len(model.states)))
    for regions in _regions(paper, lyapunov, values, count):
        results = [find_fault(region, lyapunov) for region in regions]
        tried, falls = tried + 1, falls or any(fell for _, fell in results)
        if all(fault for fault, _ in results):
            if found := _refuted(regions, lyapunov):
                return _faulty(paper, "discrepant", *_plainest(paper, lyapunov, values, found))
            outside = outside or (regions[0], results[0][0])
    side = "`R_0 < 1`" if lyapunov.at == "dfe" else "`R_0 > 1`"
    if not tried:
        return _judge(paper, "uncheckable", f"A search finds no values with {side} at which that equilibrium exists.")
    if outside and outside[1]:
        return _faulty(paper, "convention", outside[0], outside[1])
    if not falls:
        return _judge(paper, "unproven", "`V` is constant or undefined along solutions, so it shows nothing.")
    dfe, system = next_generation(model).dfe.formulas, ledger(model).rhs
    linear = lyapunov.function.xreplace({star: dfe[x] for x, star in lyapunov.stars.items()})
    computed = "`V` is least at the equilibrium, and never rises in the feasible region" + (
        f" when {side}. This is a proof: the function is linear, and each inequality was verified symbolically."
        if lyapunov.at == "dfe" and not linear.has(sp.log, sp.nan) and never_rises(model, system, linear)
        else f", at {tried} sets of values with {side}. This is a search, not a proof."
    )
    return _judge(paper, "reproduced", computed, evidence=[_rate(paper, lyapunov)])


def _refuted(regions: list[Region], lyapunov: Lyapunov) -> tuple[Region, Fault] | None:
    """A fault that leaves no answer: there is one for each equilibrium, even in the narrowed region."""
    narrow = [region.narrowed(lyapunov.at == "dfe") for region in regions]
    faults = [fault for region in narrow if (fault := find_fault(region, lyapunov)[0])]
    return (narrow[0], faults[0]) if len(faults) == len(regions) else None


def _plainest(paper: Paper, lyapunov: Lyapunov, listed: Values, found: tuple[Region, Fault]) -> tuple[Region, Fault]:
    """Put parameters back to their listed values, for as long as a fault remains."""
    for name in listed if len(listed) <= 40 else ():
        if name in moved_from(listed, values := {k: found[0].healthy[k] for k in listed}):
            nearer = _regions(paper, lyapunov, values | {name: listed[name]}, 2)
            found = next(filter(None, (_refuted(regions, lyapunov) for regions in nearer)), found)
    return found


def _regions(paper: Paper, lyapunov: Lyapunov, values: Values, count: int) -> Iterator[list[Region]]:
    """For each set of values, the region around each equilibrium that the function could be meant for.

    With several diseases, the endemic one has those whose compartments the function stars; the others are below 1.
    """
    model, book, branches = paper.model, ledger(paper.model), next_generation(paper.model).branches
    starred = {x for x in model.infected if lyapunov.function.has(lyapunov.stars[x])} or set(model.infected)
    above = [branch for branch in branches if starred & set(branch.states)] or branches
    seeds = starred.union(*(branch.states for branch in above))
    for healthy in draws(model, values, above if lyapunov.at == "endemic" else (), count):
        centres = [book.vector(healthy)]
        if lyapunov.at == "endemic":
            found = search(model, healthy, support(model, healthy, seeds), 12)
            centres = [book.vector(e.state) for e in found if e.stable or e.growth == e.growth_within]
        if centres:
            yield [feasible_region(model, healthy, centre) for centre in centres]


def _faulty(paper: Paper, verdict: str, region: Region, fault: Fault) -> Finding:
    values = {name: region.healthy[name] for name in paper.values}
    changed = paper.changed(values)
    what = (
        f"`V` rises, at the rate +{number(fault.amount, 3)}"
        if fault.rises
        else f"`V` is {number(-fault.amount, 3)} lower than at the equilibrium"
    )
    computed = f"At one feasible state {what}, so it is no Lyapunov function."
    if verdict == "convention":
        computed = (
            "`V` passes a search of a part of the feasible region that no solution leaves: where the total is at its "
            f"disease-free size, or no healthy class is above its own. At one state outside that part, {what}."
        )
    state = f"The state is {settings(fault.state)}" if len(fault.state) <= 5 else "The witness gives the state"
    changes = f"{settings(changed)} and the rest as listed" if changed else "the listed values"
    place = changes if len(changed) <= 6 else "other parameter values"
    evidence = [f"{state}, at {place}. Confirmed in 60-digit arithmetic."]
    stars = {f"{name}_star": rounded(size, 7) for name, size in ledger(paper.model).named(region.centre).items()}
    witness = values | fault.state | stars | {"dV/dt" if fault.rises else "V - V_star": rounded(fault.amount, 4)}
    return _judge(paper, verdict, computed, evidence=evidence, witness=witness)


def _rate(paper: Paper, lyapunov: Lyapunov) -> str:
    rate = derivative(paper.model, lyapunov.function)
    rate = tidy(rate) if length(rate) <= 60 else rate
    return f"Along the solutions, {maths('dV/dt = ' + to_text(rate))}." if sp.count_ops(rate) <= 50 else ""


def _judge(paper: Paper, verdict: str, computed: str, **details: Any) -> Finding:
    written = paper.printed.lyapunov.written if paper.printed.lyapunov else sp.S.Zero
    printed = maths(f"V = {to_text(written)}") if sp.count_ops(written) <= 50 else ""
    return judge(paper, "lyapunov", verdict, computed, title="Lyapunov function", printed=printed, **details)
