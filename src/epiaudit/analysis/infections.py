"""Tell new infections from transitions, for a model that does not declare them.

A gain of an infected compartment is a new infection if it comes from contact with someone uninfected, or is an
infected birth. Progression, relapse, movement, tracing and shedding are transitions.
"""

from collections.abc import Sequence

import sympy as sp

from epiaudit.analysis.algebra import is_loss, shape, terms
from epiaudit.analysis.numeric import evaluate_all
from epiaudit.errors import PaperError
from epiaudit.model import Model, Values


def infer_new_infections(model: Model, infected: Sequence[sp.Symbol], point: Values) -> dict[sp.Symbol, sp.Expr]:
    """The new infections in each of `infected`, near the equilibrium `point` at which they are all empty."""
    states, empty = set(model.states), dict.fromkeys(infected, sp.S.Zero)
    hosts = states - set(infected)

    def opens(bracket: sp.Expr, term: sp.Expr) -> bool:
        """Open -(lam + mu)*E and (beta*S - gamma)*I, but not beta*I*(1 - I), (1 - p)*I or (1 - exp(-I))*S."""
        if len(set(map(is_loss, bracket.args))) == 1:
            return bool(bracket.free_symbols & states)
        share = bracket.as_coeff_add()[0] and not bracket.free_symbols & states
        return (term / bracket).free_symbols <= states and not share and bracket.xreplace(empty) != 0

    flows = [(x, term) for x in infected for term in terms(model.rhs[x], opens)]
    sizes = evaluate_all([term for _, term in flows], {name: value or 1e-6 for name, value in point.items()})
    losses: dict[sp.Expr, list[tuple[sp.Symbol, sp.Expr]]] = {}
    for (x, term), size in zip(flows, sizes, strict=True):
        if size != size:
            raise PaperError(f"equations.{x}: not a real number at the file's values (a root or log of a negative?)")
        if size < 0:
            losses.setdefault(shape(term, states), []).append((x, -term))
    healthy = [(x, term) for x in hosts if point[x.name] > 0 for term in terms(model.rhs[x])]
    withheld = {-term for _, term in healthy}
    births = sp.Tuple(*(term for x, term in healthy if term.has(x) or shape(term, states) == 1)).free_symbols

    def is_new(x: sp.Symbol, term: sp.Expr) -> bool:
        kind, rates = shape(term, states), term.free_symbols - states
        if hosts & set(sp.Mul.make_args(term)):  # contact, unless only an infected compartment loses it
            return bool(withheld & set(terms(term))) or all(loss != term for _, loss in losses.get(kind, ()))
        if not kind.is_Symbol:  # a function of one other compartment alone is shedding that saturates
            return kind not in losses and (x in kind.free_symbols or len(kind.free_symbols & states) > 1)
        if any(y == x and loss.free_symbols & rates for z in infected for y, loss in losses.get(kind * z, ())):
            return True  # b*I - b*I^2: the susceptibles are implicit
        # An infected birth, p*b*I, is withheld from the susceptibles' births. A transfer leaves its source.
        return term in withheld and (kind == x or all(-t / kind not in rates - births for t in terms(model.rhs[kind])))

    new: dict[sp.Symbol, sp.Expr] = {}
    for (x, term), size in zip(flows, sizes, strict=True):
        if size > 0 and is_new(x, term):
            new[x] = new.get(x, sp.S.Zero) + term
    return new
