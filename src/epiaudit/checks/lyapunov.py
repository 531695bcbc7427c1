"""A printed Lyapunov function: is it least at its equilibrium, does it never rise, and does that show anything?

An endemic function may be meant for any state that occupies the compartments which it stars. It is judged wherever that
state exists above the threshold, even where something can invade it. It gets the best verdict that such a state gives.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import sympy as sp

from epiaudit.checks.explanations import computable_formula
from epiaudit.checks.global_stability import covers
from epiaudit.checks.result import Result
from epiaudit.checks.threshold import below_yet_growing
from epiaudit.core.errors import PaperError
from epiaudit.core.expressions import to_text
from epiaudit.core.model import Model, Values, moved_from, rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.existence import general_faces
from epiaudit.endemic.faces import Label, label
from epiaudit.endemic.term_table import term_table
from epiaudit.paper.certificates import Fact, certificate, counterexample, refusal, typed
from epiaudit.paper.contents import Lyapunov, Paper
from epiaudit.proofs.dying_out import never_rises
from epiaudit.proofs.lasalle import left_free
from epiaudit.proofs.lyapunov import Fault, ever_falls, find_escape, find_fault
from epiaudit.proofs.region import Region, narrowed
from epiaudit.proofs.settings import Setting, Settings, disease_free_settings, endemic_settings

_BEST_FIRST = ("reproduced", "convention", "unproven", "discrepant", "uncheckable")


@dataclass(frozen=True, kw_only=True)
class LyapunovFunction(Result):
    function: Lyapunov
    state: Label = field(default_factory=Label)  # the endemic state that it is judged against
    tried: int = 0  # sets of values at which it has no fault, in the invariant part of the region at least
    fault: Fault | None = None
    only_if_invaded: bool = False  # it has no fault where that state cannot be invaded
    only_for_our_r0: bool = False  # the printed R0 can be below 1 where infection grows
    flat: bool = False  # V is constant or undefined along solutions
    free: tuple[str, ...] = ()  # transmitting compartments about which it says nothing
    neutral: bool = False  # the equilibrium does not attract
    unknown: tuple[str, ...] = ()  # names to which the equilibrium gives no value


def measure(paper: Paper, key: str) -> LyapunovFunction:
    """The search of the parameters begins at the listed values, changed by the claim's `example`."""
    model, (lyapunov, text) = paper.model, _printed_function(paper, key)
    if unknown := _without_a_value(model, lyapunov):
        return LyapunovFunction(verdict="uncheckable", function=lyapunov, unknown=unknown)
    start = {**paper.values, **paper.claim(key).example}
    if lyapunov.at == "dfe":
        found = _judge(lyapunov, partial(disease_free_settings, model), start)
    else:
        found = _at_endemic(model, lyapunov, start)
    if found.holds and lyapunov.at == "dfe":
        formula = computable_formula(paper, key)
        if formula is not None and below_yet_growing(paper, formula):
            return replace(found, verdict="unproven", only_for_our_r0=True)
        return replace(found, facts=_proof(paper, key, lyapunov))
    if found.verdict == "discrepant" and found.fault:
        return replace(found, witness=_witness(paper, found.fault), facts=(_fact(lyapunov, text, found.fault),))
    return found


def _printed_function(paper: Paper, key: str) -> tuple[Lyapunov, str]:
    """The function, and its text as typed."""
    if lyapunov := paper.claim(key).lyapunov:
        return lyapunov, typed(paper, *paper.place(key, "function"))
    raise PaperError(f"claims.{key}: give the `function`, and the equilibrium that it is `at`")


def _without_a_value(model: Model, lyapunov: Lyapunov) -> tuple[str, ...]:
    """Such as a compartment that only keeps count."""
    states = term_table(model).states
    known = {*model.values, *map(str, states), *(lyapunov.stars[x].name for x in states)}
    return tuple(sorted(set(map(str, lyapunov.function.free_symbols)) - known))


def _proof(paper: Paper, key: str, lyapunov: Lyapunov) -> tuple[Fact, ...]:
    """For a function that is linear in the infected: a proof for the claim's whole scope, if verify.py accepts one."""
    model, dfe = paper.model, next_generation(paper.model).dfe.formulas
    linear = lyapunov.function.xreplace({star: dfe[x] for x, star in lyapunov.stars.items()})
    proof = None if linear.has(sp.log, sp.nan) else never_rises(model, term_table(model).rhs, linear)
    if proof and covers(proof, paper) and not refusal(certificate(paper, key, [proof.fact])):
        return (proof.fact,)
    return ()


def _at_endemic(model: Model, lyapunov: Lyapunov, start: Values) -> LyapunovFunction:
    """If no state has all that the function stars, it may hold for one with X_star = 0, but it cannot fail there."""
    everything = general_faces(model)
    needed = term_table(model).mask(_needs_occupied(model, lyapunov))
    needed &= np.any(everything, axis=0)
    best = _best_of(model, lyapunov, start, [face for face in everything if face[needed].all()], everything)
    if best.verdict != "uncheckable":
        return best
    other = _best_of(model, lyapunov, start, [face for face in everything if not face[needed].all()], everything)
    return other if other.holds else best


def _needs_occupied(model: Model, lyapunov: Lyapunov) -> set[sp.Symbol]:
    """The compartments that the function stars by name, or takes the logarithm of."""
    named = set(map(str, lyapunov.written.free_symbols))
    logged = {factor for log in lyapunov.function.atoms(sp.log) for factor in sp.Mul.make_args(log.args[0])}
    return {x for x in model.states if lyapunov.stars[x].name in named or x in logged}


def _best_of(
    model: Model, lyapunov: Lyapunov, start: Values, candidates: list[np.ndarray], everything: list[np.ndarray]
) -> LyapunovFunction:
    results = []
    for inside in candidates:
        found = _judge(lyapunov, partial(endemic_settings, model, inside), start)
        results.append(replace(found, state=label(model, inside, everything)))
        if found.verdict == "reproduced":
            break
    nowhere = LyapunovFunction(verdict="uncheckable", function=lyapunov)
    return min(results, key=lambda found: (_BEST_FIRST.index(found.verdict), -found.tried), default=nowhere)


def _judge(lyapunov: Lyapunov, settings: Settings, start: Values) -> LyapunovFunction:
    """The verdict for one equilibrium. A fault where nothing can invade says more, so it comes first."""
    passed: list[Setting] = []
    outside = invaded = None
    for setting in settings(start, True):
        if invaded and setting.invadable:
            continue
        fault = outside or _fault_everywhere(setting.regions, lyapunov)
        inner = _refutation(setting, lyapunov) if fault else None
        if not inner:
            passed.append(setting)
            outside = fault
        elif setting.invadable:
            invaded = inner
        else:
            plain = _plainest(lyapunov, settings, start, inner, invadable=False)
            return LyapunovFunction(verdict="discrepant", function=lyapunov, tried=len(passed), fault=plain)
    if invaded:
        plain = _plainest(lyapunov, settings, start, invaded, invadable=True)
        return LyapunovFunction(
            verdict="discrepant", function=lyapunov, tried=len(passed), fault=plain, only_if_invaded=bool(passed)
        )
    return _what_it_shows(lyapunov, passed, outside)


def _fault_everywhere(regions: Iterable[Region], lyapunov: Lyapunov) -> Fault | None:
    """The fault in the first region, if there is one in each."""
    faults = []
    for region in regions:
        faults.append(find_fault(region, lyapunov) or find_escape(region, lyapunov))
        if not faults[-1]:
            return None
    return faults[0]


def _refutation(setting: Setting, lyapunov: Lyapunov) -> Fault | None:
    """A fault that leaves no answer: there is one for each equilibrium, even in the invariant part of its region."""
    return _fault_everywhere(map(narrowed, setting.regions), lyapunov)


def _plainest(lyapunov: Lyapunov, settings: Settings, listed: Values, fault: Fault, invadable: bool) -> Fault:
    """Put parameters back to their listed values, for as long as a fault of the same sort remains."""
    for name in listed if len(listed) <= 40 else ():
        values = {other: fault.region.dfe_point[other] for other in listed}
        if name in moved_from(listed, values):
            nearer = (s for s in settings(values | {name: listed[name]}, False) if s.invadable == invadable)
            fault = next(filter(None, (_refutation(setting, lyapunov) for setting in nearer)), fault)
    return fault


def _what_it_shows(lyapunov: Lyapunov, passed: list[Setting], outside: Fault | None) -> LyapunovFunction:
    """LaSalle's step, for a function that never rises. `outside` is a fault beyond the invariant region."""
    found = LyapunovFunction(verdict="unproven", function=lyapunov, tried=len(passed))
    if not passed:
        return replace(found, verdict="uncheckable")

    def regions() -> Iterator[Region]:
        whole = (setting.regions[0] for setting in passed)
        return map(narrowed, whole) if outside else whole

    if not any(ever_falls(region, lyapunov) for region in regions()):
        return replace(found, flat=True)
    if free := left_free(regions(), lyapunov):
        return replace(found, free=tuple(map(str, free)))
    if not any(setting.attracting for setting in passed):
        return replace(found, neutral=True)
    return replace(found, verdict="convention" if outside else "reproduced", fault=outside)


def _witness(paper: Paper, fault: Fault) -> dict[str, float]:
    values = {name: fault.region.dfe_point[name] for name in paper.values}
    centre = term_table(paper.model).named(fault.region.centre)
    stars = {f"{name}_star": rounded(size, 7) for name, size in centre.items()}
    return values | fault.state | stars | {"dV/dt" if fault.rises else "V - V_star": rounded(fault.amount, 4)}


def _fact(lyapunov: Lyapunov, text: str, fault: Fault) -> Fact:
    region, endemic = fault.region, lyapunov.at == "endemic"
    searched = ["that the function is meant for no other equilibrium"] if endemic else []
    searched += ["that a solution from the feasible region reaches this state"] if fault.escaped else []
    return counterexample(
        "rate(printed_V) <= 0" if fault.rises else f"value(printed_V) >= {lyapunov.at}(printed_V)",
        premises=["R0() > 1" if endemic else "R0() < 1", *(() if fault.escaped else _limits(region))],
        printed={"printed_V": text},
        values=region.dfe_point,
        state=fault.state,
        endemic=term_table(region.model).named(region.centre.tolist()) if endemic else None,
        searched="; ".join(searched),
    )


def _limits(region: Region) -> Iterator[str]:
    """The caps of a region, as premises."""
    by_term = term_table(region.model)
    for cap in region.caps:
        total = to_text(sp.Add(*by_term.members(cap.members)))
        widened = cap.size > by_term.vector(region.dfe_point)[cap.members].sum()
        yield f"{total} <= {'endemic' if widened else 'dfe'}({total})"
