"""The paper with some controls held constant, as parameters of its equations. An R0 that holds a control is of this."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from epiaudit.core.disease_free import disease_free
from epiaudit.core.equations import Scope, by_compartment
from epiaudit.core.errors import PaperError
from epiaudit.core.expressions import to_text
from epiaudit.core.model import Equations, rounded
from epiaudit.core.normal_form import apart, summands
from epiaudit.core.numeric import evaluate
from epiaudit.core.table import Table
from epiaudit.core.tokens import canonical, tokenize
from epiaudit.paper import simulation
from epiaudit.paper.conditions import read_given
from epiaudit.paper.contents import Claim, Paper
from epiaudit.paper.control_limits import without_control
from epiaudit.paper.idle import idle_controls, vanishes
from epiaudit.paper.keys import names_in, with_definitions
from epiaudit.paper.load import read_paper
from epiaudit.paper.simulation import Trajectory


def controls_outside(paper: Paper) -> list[str]:
    """The controls that act on the equations, and that the model's own do not hold."""
    table = _control_table(paper)
    acting = _names_behind(paper, table.table("equations").entries)
    in_the_model = _names_behind(paper, paper.document["equations"])
    return [u for u in table.table("bounds") if canonical(u) in acting - in_the_model]


def held_constant(paper: Paper, key: str, controls: tuple[str, ...]) -> Paper:
    """As the claim `key` sees it: these `controls` have any level within their bounds, and the others are idle."""
    held, claim = _with_parameters(paper, controls), paper.claim(key)
    limits = [_within_bounds(paper, u) for u in controls if u not in claim.fixed]
    given = read_given(Table({"given": limits}), Scope(held.meanings, held.meanings))
    own = held.claims.get(key) or Claim()
    bounded = replace(own, given={**own.given, **given})
    set_by_claim = {*claim.fixed, *([claim.effect.vary] if claim.effect else [])}.intersection(controls)
    unvalued = tuple(name for name in held.unvalued if name not in set_by_claim)
    return replace(held, claims={**held.claims, key: bounded}, unvalued=unvalued)


def simulate(paper: Paper, changes: Mapping[str, float] | None = None, *, rtol: float = 1e-8) -> Trajectory:
    """Run the model to its horizon; `changes` replaces any value, or holds a control constant within its bounds."""
    changes = {name: _number(name, given) for name, given in (changes or {}).items()}
    controls = tuple(u for u in controls_outside(paper) if u in changes) if paper.poses_control else ()
    _warn_of_impossible(paper, {name: x for name, x in changes.items() if name not in controls})
    if controls:
        paper = paper.with_values({name: x for name, x in changes.items() if name not in controls})
        for u in controls:
            require_within_bounds(paper, u, changes[u])
        held = _with_parameters(paper, controls)
        paper = replace(held, unvalued=tuple(name for name in held.unvalued if name not in controls))
    return simulation.simulate(paper, changes, rtol=rtol)


def _number(name: str, given: Any) -> float:
    try:
        return float(given)
    except (TypeError, ValueError):
        raise PaperError(f"{name}: expected a number, which holds for the whole run, not {given!r}") from None


def _warn_of_impossible(paper: Paper, changes: Mapping[str, float]) -> None:
    """A script may probe beyond the values that make sense, so this does not stop it."""
    for name, level in changes.items():
        if level < 0:
            warnings.warn(f"{name} = {level:g} is negative, so the run means nothing", stacklevel=3)
        elif level > 1 and name in paper.model.fractions and name not in _control_table(paper).table("bounds"):
            warnings.warn(f"{name} = {level:g} is a fraction above 1, so a class may turn negative", stacklevel=3)


def require_levels_in_bounds(paper: Paper, key: str) -> None:
    """Those at which a claim fixes a control, or through which it varies one."""
    claim = paper.claim(key)
    for u in _control_table(paper).table("bounds"):
        levels = list(claim.effect.levels) if claim.effect and claim.effect.vary == u else []
        if u in claim.fixed and set(map(str, claim.fixed[u].free_symbols)) <= paper.values.keys():
            levels.append(evaluate(claim.fixed[u], paper.values))
        for level in levels:
            require_within_bounds(paper, u, level)


def require_within_bounds(paper: Paper, u: str, level: float) -> None:
    """The level that means no control is allowed too, wherever it lies."""
    low, high = _bounds(paper, u)
    if evaluate(low, paper.values) <= level <= evaluate(high, paper.values):
        return
    symbols = _symbols(paper)
    idle = idle_controls(paper.model.rhs, _controlled_rates(paper), tuple(symbols.values())).values
    if level != evaluate(idle[symbols[canonical(u)]], paper.values):
        raise PaperError(f"{u} = {level:g} is outside its bounds, {_bound(paper, low)} to {_bound(paper, high)}")


def _bound(paper: Paper, end: sp.Expr) -> str:
    return f"{evaluate(end, paper.values):g}" + (f" (which is {to_text(end)})" if end.free_symbols else "")


def _control_table(paper: Paper) -> Table:
    return Table(dict(paper.document.get("control") or paper.control_left_out), "control.")


def _names_behind(paper: Paper, formulas: Mapping[str, object]) -> set[str]:
    return with_definitions(names_in(formulas.values()), paper.document.get("definitions", {}))


def _bounds(paper: Paper, u: str) -> tuple[sp.Expr, sp.Expr]:
    """A parameter is never negative, so neither is a control that is held."""
    parameters = {paper.meanings[canonical(name)] for name in paper.values}
    constants = {name: meaning for name, meaning in paper.meanings.items() if meaning.free_symbols <= parameters}
    try:
        low, high = _control_table(paper).table("bounds").items(u).expressions(constants).values()
    except (PaperError, ValueError):
        raise PaperError(f"{u} has no finite, constant bounds") from None
    return (sp.S.Zero if evaluate(low, paper.values) < 0 else low), high


def _within_bounds(paper: Paper, u: str) -> str:
    is_from_zero = _bounds(paper, u)[0] == 0
    low, high = _control_table(paper).table("bounds").items(u).entries.values()
    return f"{0 if is_from_zero else low} <= {u} <= {high}"


def _stand_in(paper: Paper, u: str) -> str:
    """A level within the bounds. No result is reported at it."""
    low, high = (evaluate(end, paper.values) for end in _bounds(paper, u))
    return str(rounded(low + 0.3 * (high - low), 12))


@lru_cache(maxsize=16)  # the claims that name the same controls share the symbolic work on their model
def _with_parameters(paper: Paper, controls: tuple[str, ...]) -> Paper:
    """The file is rewritten as text, so that a certificate still quotes the equations as they were typed."""
    table, rates = _control_table(paper), _controlled_rates(paper)
    idle = idle_controls(paper.model.rhs, rates, tuple(_symbols(paper).values())).values
    not_held = set(controls_outside(paper)).difference(controls)
    resting = {u: level for u, level in idle.items() if u.name in not_held}
    spelling = {canonical(x): x for x in paper.document["equations"]}
    changed = {spelling[canonical(x)]: _put_in(text, resting) for x, text in table.table("equations").entries.items()}
    stand_ins = {u: _stand_in(paper, u) for u in controls if u not in paper.values}

    document = {**paper.document, "control": table.entries}
    document["equations"] = document["equations"] | changed
    document["parameters"] = document["parameters"] | stand_ins
    for outdated in _outdated(paper, {x: rate.xreplace(resting) for x, rate in rates.items()}, controls):
        del document[outdated]
    root = without_control(Table(document), "its controls are held constant")
    held = read_paper(paper.path, root, paper.given, (*paper.unvalued, *stand_ins), list(table.table("bounds")))
    return replace(held, variant=paper.variant, given=paper.given, drawn=paper.drawn, constant_controls=controls)


def _symbols(paper: Paper) -> dict[str, Any]:
    controls = _control_table(paper).table("bounds")
    return {canonical(u): paper.meanings.get(canonical(u), sp.Symbol(u, real=True)) for u in controls}


def _controlled_rates(paper: Paper) -> Equations:
    changed, names = _control_table(paper).table("equations"), {**paper.meanings, **_symbols(paper)}
    return {**paper.model.rhs, **by_compartment(changed, names, paper.model.states)}


def _put_in(formula: object, levels: Equations) -> str:
    texts = {canonical(u.name): f"({to_text(level)})" for u, level in levels.items()}
    if names_in([formula]).isdisjoint(texts):
        return str(formula)
    return " ".join(texts.get(canonical(token), token) for token in tokenize(str(formula)))


def _outdated(paper: Paper, rates: Equations, controls: Collection[str]) -> list[str]:
    """The tables that were written for the model without control, and that the controls make untrue."""
    model = paper.model
    added = {x: rates[x] - model.rhs[x] for x in model.states}
    changes = {"dfe": _moves_disease_free_state, "new_infections": _acts_on_new_infections}
    tables = {name: paper.document[name] for name in changes if paper.document.get(name)}
    unaware = [name for name, table in tables.items() if _names_behind(paper, table).isdisjoint(names_in(controls))]
    return [name for name in unaware if changes[name](paper, added)]


def _moves_disease_free_state(paper: Paper, added: Equations) -> bool:
    state = disease_free(paper.model).formulas
    return not all(vanishes(rate.xreplace(state)) for rate in added.values())


def _acts_on_new_infections(paper: Paper, added: Equations) -> bool:
    def shapes(rate: sp.Expr) -> set[sp.Expr]:
        return {apart(term, paper.model.states)[1] for term in summands(rate)}

    declared = paper.model.new_infections or {}
    return any(shapes(rate) & shapes(added[x]) for x, rate in declared.items())
