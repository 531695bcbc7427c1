"""Tell new infections from transitions, for a model that does not declare them.

A gain of an infected compartment is a new infection if it comes from contact with someone uninfected, if it is
non-linear and no infected compartment loses it, or if it is an infected birth. Progression, relapse, movement and
shedding are transitions.
"""

from collections.abc import Sequence

import sympy as sp

from epiaudit.analysis.algebra import terms
from epiaudit.analysis.numeric import evaluate_all
from epiaudit.model import Model, Values


def infer_new_infections(model: Model, infected: Sequence[sp.Symbol], point: Values) -> dict[sp.Symbol, sp.Expr]:
    """The new infections in each of `infected`, near the equilibrium `point` at which they are all empty."""
    states = set(model.states)
    near = {name: value or 1e-6 for name, value in point.items()}
    hosts = states - set(infected)

    def opens(bracket: sp.Expr, term: sp.Expr) -> bool:
        """Open (beta*S - gamma)*I and -(lam + mu)*E, but keep beta*I*(1 - I) and (1 - p) whole."""
        mixed = len({part.could_extract_minus_sign() for part in bracket.args}) > 1
        return bool(bracket.free_symbols & states) and not (mixed and (term / bracket).free_symbols - states)

    def shape(term: sp.Expr) -> sp.Expr:
        return sp.Mul(*(factor for factor in sp.Mul.make_args(term) if factor.free_symbols & states))

    flows = [(x, term) for x in infected for term in terms(model.rhs[x], opens)]
    sizes = evaluate_all([term for _, term in flows], near)
    losses = {(x, -term) for (x, term), size in zip(flows, sizes, strict=True) if size < 0}
    lost = {shape(term) for _, term in losses}
    withheld = {x: set(terms(model.rhs[x])) for x in hosts if point[x.name] > 0}

    def is_new(x: sp.Symbol, term: sp.Expr) -> bool:
        if hosts & set(sp.Mul.make_args(term)):
            return True
        if not shape(term).is_Symbol:
            return shape(term) not in lost
        if any((x, term * y) in losses for y in infected):  # b*I - b*I^2: the susceptibles are implicit
            return True
        # An infected birth, p*b*I, is withheld from the susceptibles' births. A transfer leaves its source.
        rates = (term / shape(term)).free_symbols
        transfer = shape(term) != x and any(
            (-loss / shape(term)) in rates - births for loss in terms(model.rhs[shape(term)])
        )
        return not transfer and any(-term in found for found in withheld.values())

    births = {
        p
        for x, found in withheld.items()
        for t in found
        if t.has(x) or not t.free_symbols & states
        for p in t.free_symbols
    }
    new: dict[sp.Symbol, sp.Expr] = {}
    for (x, term), size in zip(flows, sizes, strict=True):
        if size > 0 and is_new(x, term):
            new[x] = new.get(x, sp.S.Zero) + term
    return new
