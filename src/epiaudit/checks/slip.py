"""Name what is wrong with a printed sum of terms: what it lacks, what it adds, and what has the wrong sign."""

from dataclasses import dataclass

import sympy as sp

from epiaudit.core.normal_form import summands


@dataclass(frozen=True)
class Slip:
    missing: sp.Expr
    extra: sp.Expr
    reversed: sp.Expr  # as printed
    size: int  # the number of terms in all three


def slip_between(printed: sp.Expr, derived: sp.Expr) -> Slip:
    theirs, ours = (set(sp.Add.make_args(sp.Add(*summands(expr)))) - {0} for expr in (printed, derived))
    wrong_sign = {term for term in theirs - ours if -term in ours}
    missing = ours - theirs - {-term for term in wrong_sign}
    extra = theirs - ours - wrong_sign
    size = len(missing) + len(extra) + len(wrong_sign)
    return Slip(_total(missing), _total(extra), _total(wrong_sign), size)


def _total(terms: set[sp.Expr]) -> sp.Expr:
    return sp.factor_terms(sp.Add(*terms))
