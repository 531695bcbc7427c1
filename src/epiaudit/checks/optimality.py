"""The optimality system that a paper prints: its formulas, the sign of its costates, and the sweep that they define."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from epiaudit.checks.compare import find_witness
from epiaudit.checks.minimiser import better_control, trial_points, try_law
from epiaudit.control.controlled_model import limits_of
from epiaudit.control.forward_backward import fixed_point
from epiaudit.control.pontryagin import Conditions
from epiaudit.control.problem import Solution, names
from epiaudit.control.strategies import control_of, task_of
from epiaudit.control.system import Frozen, system, totals_of, without_totals
from epiaudit.core.admissible import Point
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.model import rounded
from epiaudit.core.numeric import evaluate
from epiaudit.core.tokens import canonical
from epiaudit.paper.certificates import Fact, counterexample, typed
from epiaudit.paper.contents import Paper


@dataclass(frozen=True)
class PrintedRule:
    """A printed adjoint equation or control law."""

    key: str  # of its claim
    entry: str  # its name among the claim's formulas
    subject: sp.Symbol  # the compartment whose costate has this rate, or the control
    meaning: sp.Expr  # with the definitions written out
    written: sp.Expr


def adjoints_in(paper: Paper, key: str) -> list[PrintedRule]:
    """A `rate` belongs to the compartment that the id numbers. Any other formula names a compartment or its costate."""
    costates = control_of(paper).costates
    return _formulas(paper, key, "rate", [*costates], {str(costate): x for x, costate in costates.items()})


def laws_in(paper: Paper, key: str) -> list[PrintedRule]:
    """A `law` belongs to the control that the id numbers. Any other formula names its control."""
    return _formulas(paper, key, "law", [*control_of(paper).bounds], {})


def _formulas(
    paper: Paper, key: str, numbered: str, subjects: list[sp.Symbol], aliases: Mapping[str, sp.Symbol]
) -> list[PrintedRule]:
    claim, found = paper.claims[key], []
    named = {canonical(name): x for name, x in ({x.name: x for x in subjects} | dict(aliases)).items()}
    if len(subjects) == 1:
        named[numbered] = subjects[0]
    if (ending := re.search(r"\d+$", key)) and 1 <= int(ending[0]) <= len(subjects):
        same_number = [x for name, x in aliases.items() if re.fullmatch(rf"\D+{int(ending[0])}", name)]
        named[numbered] = same_number[0] if len(same_number) == 1 else subjects[int(ending[0]) - 1]
    for entry, meaning in claim.formulas.items():
        if entry == numbered and entry not in named:
            remedy = f"end the id in a number from 1 to {len(subjects)}, or write formulas.{subjects[0]}"
            raise PaperError(f"claims.{key}.formulas.{entry}: it is not clear what this belongs to; {remedy}")
        if canonical(entry) not in named:
            raise PaperError(f"claims.{key}.formulas: {unknown('name', entry, {*named, numbered})}")
        found.append(PrintedRule(key, entry, named[canonical(entry)], meaning, claim.written[entry]))
    return found


def printed_system(paper: Paper, keys: Collection[str]) -> tuple[list[PrintedRule], list[PrintedRule]]:
    """The adjoint equations and the control laws among these claims."""
    adjoints, laws = [], []
    for key in keys:
        claim = paper.claim(key)
        kind = claim.kind or re.sub(r"-\d+$", "", key)
        with suppress(PaperError):  # the claim's own finding reports that
            if kind == "adjoint" and not claim.uncheckable:
                adjoints += adjoints_in(paper, key)
            if kind in ("control", "control-law") and not claim.uncheckable:
                laws += laws_in(paper, key)
    return adjoints, laws


def require_costates(paper: Paper, formula: PrintedRule) -> None:
    """A formula with no costate, but with names that the model lacks, has costates that the file does not name."""
    control, symbols = control_of(paper), formula.meaning.free_symbols
    known = {*paper.values, *map(str, paper.model.states), *map(str, control.bounds)}
    strangers = sorted(name for name in map(str, symbols) if name not in known)
    if strangers and symbols.isdisjoint(control.costates.values()):
        example = f'{{ {paper.model.states[0]} = "{strangers[0]}" }}'
        raise PaperError(f"control.costates: missing; say whose costate each name is, as in {example}")


def derived_adjoint(paper: Paper, x: sp.Symbol, sign: int, frozen: Frozen = ()) -> sp.Expr:
    return system(paper, sign, frozen).adjoint[paper.model.states.index(x)]


def minimised(paper: Paper, sign: int) -> sp.Expr:
    """The Hamiltonian that the controls minimise, written out, where the costates have this sign."""
    return without_totals(paper, sign * system(paper, sign).hamiltonian)


def minimised_slope(paper: Paper, sign: int, u: sp.Symbol) -> sp.Expr:
    return without_totals(paper, sign * system(paper, sign).slopes[list(control_of(paper).bounds).index(u)])


@lru_cache(maxsize=128)  # the verdict, the sign and the certificate ask for the same ones
def controlled_witness(paper: Paper, printed: sp.Expr, derived: sp.Expr) -> Point | None:
    """As `find_witness`, with each control inside its bounds."""
    limits = {u: ends for u, ends in limits_of(paper).items() if printed.has(u) or derived.has(u)}
    levels = {u: _exact(low) + _exact(high - low) * _share(paper, u) for u, (low, high) in limits.items()}
    witness = find_witness(paper, printed.xreplace(levels), derived.xreplace(levels))
    if witness is None:
        return None
    shares = dict.fromkeys(names(tuple(levels.values())), 0.5)
    found = {u.name: rounded(evaluate(level, shares | witness), 12) for u, level in levels.items()}
    return {name: found.get(name, x) for name, x in witness.items() if name in found or name not in shares} | found


def _exact(number: float) -> sp.Rational:
    return sp.Rational(f"{number:.12g}")


def _share(paper: Paper, u: sp.Symbol) -> sp.Expr:
    """What the trials keep between 0 and 1. They do so with a control, unless it is also a parameter."""
    odds = sp.Symbol(f"odds of {u}", positive=True)
    return odds / (1 + odds) if u.name in paper.values else u


def fact_at(paper: Paper, claim: str, formula: PrintedRule | None, witness: Point, **further: object) -> Fact:
    """The fact that `claim` fails at a witness. What that leaves open is 1, or for a control halfway."""
    control = control_of(paper)
    point = {str(name): 1.0 for name in (*paper.model.states, *control.costates.values())}
    point |= {u.name: (low + high) / 2 for u, (low, high) in limits_of(paper).items()} | witness
    printed = {"printed": typed(paper, "claims", formula.key, "formulas", formula.entry)} if formula else None
    return counterexample(claim, printed=printed, values=point, state=point, **further)  # type: ignore[arg-type]


def against_adjoint(paper: Paper, formula: PrintedRule, sign: int, frozen: Frozen = ()) -> Fact | None:
    """The fact that a formula is not the adjoint equation under this convention; None if it is."""
    derived = without_totals(paper, derived_adjoint(paper, formula.subject, sign, frozen))
    witness = controlled_witness(paper, formula.meaning, derived)
    claim = f"adjoint({formula.subject}, {sign}) = printed"
    return witness and fact_at(paper, claim, formula, witness, frozen=[total.name for total in frozen])


def against_law(paper: Paper, formula: PrintedRule, sign: int) -> Fact | None:
    """The fact that another control gives a lower Hamiltonian than the formula does; None if we find none."""
    u, hamiltonian = formula.subject, minimised(paper, sign)
    points = trial_points(paper, hamiltonian, formula.meaning)
    trial = try_law(paper, u, formula.meaning, minimised_slope(paper, sign, u), points)
    found = better_control(paper, u, hamiltonian, trial)
    claim = f"hamiltonian({sign}) >= setting(hamiltonian({sign}), {u}, clipped({u}, printed))"
    return found and fact_at(paper, claim, formula, found[0])


@dataclass(frozen=True)
class Convention:
    """The paper's Hamiltonian is `sign` times the cost, plus the costates times the rates."""

    sign: int
    because: Fact | None  # one of its formulas fails under the other sign


@lru_cache(maxsize=8)
def convention_of(paper: Paper) -> Convention:
    """One sign holds for the whole system: that of the objective as stated, unless more formulas need the other.

    An adjoint equation shows it by the term that has no costate, and a control law by being right under one sign only.
    """
    control = control_of(paper)
    adjoints, laws = printed_system(paper, paper.claims)
    without_costates = dict.fromkeys(control.costates.values(), sp.S.Zero)
    votes: dict[int, list[Fact | None]] = {1: [], -1: []}
    for formula in adjoints:
        own, pull = formula.meaning.xreplace(without_costates), control.cost.diff(formula.subject)
        for sign in votes if pull != 0 else ():
            if controlled_witness(paper, own, -sign * pull) is None:
                votes[sign].append(against_adjoint(paper, formula, -sign))
    for k, formula in enumerate(laws):
        if abs(len(votes[1]) - len(votes[-1])) > len(laws) - k:
            break  # the rest cannot change the outcome
        against = {sign: against_law(paper, formula, sign) for sign in votes}
        for sign in votes:
            if against[-sign] and not against[sign]:
                votes[sign].append(against[-sign])
    sign = max((control.sign, -control.sign), key=lambda sign: len(votes[sign]))
    return Convention(sign, next(filter(None, votes[sign]), None))


def rules_with(paper: Paper, printed: Collection[str] = (), frozen: bool = False) -> Conditions:
    """The conditions for the least cost, with the claims named in `printed` in place of their derived counterparts."""
    control = control_of(paper)
    derived = system(paper, 1, tuple(totals_of(paper)) if frozen else ())
    adjoint = {x: without_totals(paper, rate) for x, rate in zip(control.costates, derived.adjoint, strict=True)}
    stationary = {
        u: law and without_totals(paper, law) for u, law in zip(control.bounds, derived.stationary, strict=True)
    }
    adjoints, laws = printed_system(paper, printed)
    sign = convention_of(paper).sign if adjoints or laws else 1
    turned = {costate: sign * costate for costate in derived.costates}
    adjoint |= {formula.subject: sign * formula.meaning.xreplace(turned) for formula in adjoints}
    stationary |= {formula.subject: formula.meaning.xreplace(turned) for formula in laws}
    return replace(derived, adjoint=tuple(adjoint.values()), stationary=tuple(stationary.values()))


def solution_with(paper: Paper, strategy: str, printed: Collection[str] = (), frozen: bool = False) -> Solution | None:
    """The cheapest solution that the sweep settles on with the `printed` claims as its rules, or None."""
    return fixed_point(task_of(paper, strategy), rules_with(paper, printed, frozen))


def cost_with(paper: Paper, strategy: str, printed: Collection[str] = (), frozen: bool = False) -> float | None:
    """The lowest cost at which the sweep settles with the `printed` claims as its rules; None if it never does."""
    solution = solution_with(paper, strategy, printed, frozen)
    return solution.cost if solution else None
