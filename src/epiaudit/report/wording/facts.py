"""What a certificate establishes, in words. book/certificates.md defines each quantity."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epiaudit.report.text import listing, maths

MOST_FACTS = 2
_ORDERS = {"<": "below", "<=": "at most", "=": "equal to", "==": "equal to", "!=": "not equal to", ">=": "at least"}
_ORDERS |= {">": "above"}
_OPPOSITES = {"<": ">=", "<=": ">", "=": "!=", "==": "!=", "!=": "=", ">=": "<", ">": "<="}
_QUANTITIES = {  # {0} is the first argument
    "value": "{0}",
    "dfe": "{0} at the disease-free state",
    "endemic": "{0} at the endemic state",
    "rate": "the rate of change of {0}",
    "controlled_rate": "the rate of change of {0} under control",
    "J": "the Jacobian's entry in the row of {0} and the column of {1}",
    "F": "the entry of `F` in the row of {0} and the column of {1}",
    "V": "the entry of `V` in the row of {0} and the column of {1}",
    "K": "the next generation matrix's entry in the row of {0} and the column of {1}",
    "growth": "the growth rate of a small disturbance",
    "characteristic": "the Jacobian's characteristic polynomial",
    "decay": "the slowest rate at which `V` ends an infection",
    "R0": "the model's reproduction number",
    "setting": "{0} with {1} set to {2}",
    "index": "the sensitivity index of {1} for {0}",
    "prcc": "the partial rank correlation of {1} with {0}",
    "after": "{0} at time {1}",
    "total": "the integral of {0} up to time {1}",
    "effect": "the gap between the curves of {0} as {1} goes from {2} to {3} (a share of the plot's height)",
    "hamiltonian": "the Hamiltonian's value",
    "adjoint": "the rate of change of the costate of {0}",
    "clipped": "{1}, clipped to its bounds",
    "objective": "the cost under the controls of plan {1}",
}


def in_words(certificate: Mapping[str, Any]) -> str:
    sentences = list(dict.fromkeys(map(_sentence, certificate["facts"])))
    if more := sentences[MOST_FACTS:]:
        sentences[MOST_FACTS:] = [f"The file holds {len(more)} more of the kind."]
    return " ".join(sentences)


def _sentence(fact: Mapping[str, Any]) -> str:
    if fact["kind"] != "counterexample":
        return "Below the threshold, and under the conditions given, every solution tends to the disease-free state."
    values = "At the certificate's values" if fact.get("values") else "At the listed values"
    state = "the state that it gives" if fact.get("state") else "the disease-free state"
    if fact.get("endemic") and not fact.get("state"):
        state = "an endemic state"
    premises = listing(_relation(fact, text) for text in fact.get("premises", ()))
    failure = _relation(fact, fact["claim"], negated=True)
    return f"{values} and {state}, {f'{premises}, but ' if premises else ''}{failure}."


def _relation(fact: Mapping[str, Any], text: str, negated: bool = False) -> str:
    from epiaudit import verify  # only a run that accuses or proves pays for it

    left, order, right = re.split(verify.ORDER, text.replace("≤", "<=").replace("≥", ">="))
    first, second = (verify.Parser(side, sp.Symbol, verify.QUANTITIES).read() for side in (left, right))
    return f"{_phrase(fact, first)} is {_ORDERS[_OPPOSITES[order] if negated else order]} {_phrase(fact, second)}"


def _phrase(fact: Mapping[str, Any], expr: sp.Expr) -> str:
    printed = [sp.Symbol(name) for name in (*fact.get("printed", ()), *fact.get("numbers", ()))]
    if str(expr) in fact.get("numbers", ()):
        return f"the printed {fact['numbers'][str(expr)]}"
    if expr in printed:
        return "the printed formula"
    if expr.is_number and not expr.has(AppliedUndef):
        return f"{float(expr):,.7g}"
    if not expr.has(AppliedUndef, *printed):
        return maths(expr)
    parts = [_phrase(fact, part) for part in expr.args]
    if isinstance(expr, AppliedUndef):
        return _QUANTITIES[expr.name].format(*parts)
    if expr.is_Pow:
        return f"the square of {parts[0]}" if expr.exp == 2 else f"{parts[0]} to the power {parts[1]}"
    if expr.is_Add or expr.is_Mul:
        return (" plus " if expr.is_Add else " times ").join(parts)
    return f"the {'size' if expr.func is sp.Abs else expr.func.__name__.lower()} of {listing(parts)}"
