"""Which model is a claim about: the paper's own, or the one under constant control?

A printed formula that holds a control cannot be of equations that lack it. Nor can what was computed from that formula.
"""

from collections.abc import Collection, Iterable

import sympy as sp

from epiaudit.control.held_constant import controls_outside, held_constant
from epiaudit.core.errors import PaperError
from epiaudit.core.tokens import canonical
from epiaudit.paper.contents import Paper
from epiaudit.paper.scope import printed_formulas, scoped


def under_control(paper: Paper, key: str, controls: Collection[str], theorem: bool = False) -> Paper:
    """The paper with these controls held constant. It raises if the claim's scope makes no sense there."""
    in_order = tuple(u for u in controls_outside(paper) if u in controls)
    try:
        held = held_constant(paper, key, in_order)
        scoped(held, key, theorem)
    except PaperError as error:
        raise PaperError(f"it is about the model with {', '.join(in_order)} held constant, but {error}") from None
    return held


def controls_named(paper: Paper, key: str) -> list[str]:
    """Those in the claim itself: in a formula, a condition, a table or a figure."""
    claim = paper.claim(key)
    formulas = [*printed_formulas(paper, key), *claim.fixed.values()]
    formulas += [relation for chain in claim.given.values() for relation in chain]
    if claim.lyapunov:
        formulas.append(claim.lyapunov.function)
    names = [*claim.fixed, *claim.example, *claim.numbers]
    if claim.effect and claim.effect.vary in controls_outside(paper):
        names += [claim.effect.vary, *paper.values]  # the other controls have their listed levels, if any
    return _controls_in(paper, formulas, names)


def controls_from_r0(paper: Paper, key: str, takes: str) -> list[str]:
    """Those in the formulas for R0 on which the claim rests: its "threshold", or the source of its "numbers"."""
    claim, of_the_file = paper.claim(key), paper.printed.r0
    same_model = set(claim.branches) in (set(), set(paper.model.diseases), set(paper.claim("r0").branches))
    borrowed = [of_the_file] if of_the_file is not None and same_model and "R" not in claim.formulas else []
    if takes == "threshold" or (key == "r0-value" and borrowed):
        return _controls_in(paper, borrowed)
    if takes == "numbers":
        return _controls_in(paper, _formulas_for_r0(paper, claim.branches))
    return []


def _formulas_for_r0(paper: Paper, diseases: Collection[str]) -> list[sp.Expr]:
    """All that bear on these diseases. To name none is to speak of them all."""

    def bears(key: str) -> bool:
        own = paper.claim(key).branches
        return not diseases or not own or not set(own).isdisjoint(diseases)

    formulas = {key: paper.claim(key).formulas.get("R") for key in ("r0", *paper.claims)}
    return [formula for key, formula in formulas.items() if formula is not None and bears(key)]


def _controls_in(paper: Paper, formulas: Iterable[sp.Basic], names: Iterable[str] = ()) -> list[str]:
    used = {canonical(str(name)) for name in (*sp.Tuple(*formulas).free_symbols, *names)}
    return [u for u in controls_outside(paper) if canonical(u) in used]
