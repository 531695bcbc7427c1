"""Compare printed with derived: numbers within their rounding, formulas over the whole parameter space."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np
import sympy as sp

from epiaudit.core.algebra import gross, tidy
from epiaudit.core.disease_free import disease_free
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import NextGeneration
from epiaudit.core.normal_form import abbreviated, summands, symbols
from epiaudit.core.numeric import evaluate_all, precisely
from epiaudit.core.trials import at_trial, one_by_one, simplest, trial_columns
from epiaudit.paper.contents import Entries, Indices, Paper
from epiaudit.report.findings import Finding, judge, maths

Point = dict[str, float]


def rounds_to(printed: Decimal, value: float, place: int | None = None) -> bool:
    """Is `value` within half a unit of the last printed digit? Ten-digit arithmetic may add 2 parts in 10^9."""
    unit = 10.0 ** (int(printed.as_tuple().exponent) if place is None else place)
    return bool(abs(float(printed) - value) <= unit / 2 + 2e-9 * abs(value))


def disagreements(printed: Indices, computed: Mapping[str, float]) -> list[str]:
    """The entries of a table that the computed values do not round to.

    A bare integer, such as an index of 1, is read to as many decimals as the table's coarsest other entry, and to
    one at least: it stands for 1.0, not for anything from 0.5 to 1.5.
    """
    places = [int(p.as_tuple().exponent) for p in printed.values() if isinstance(p, Decimal)]
    coarsest = max((place for place in places if place < 0), default=-1)

    def agrees(entry: Decimal | str, value: float) -> bool:
        if isinstance(entry, str):
            return value > 1e-12 if entry == "+" else value < -1e-12
        return rounds_to(entry, value, coarsest if entry.as_tuple().exponent == 0 else None)

    return [name for name, entry in printed.items() if not agrees(entry, computed[name])]


def trial_points(model: Model, values: Values, names: Iterable[str], count: int = 400) -> list[Point]:
    """The same trials as `trial_columns`, one by one."""
    return one_by_one(trial_columns(model, values, names, count))


def find_witness(paper: Paper, printed: sp.Expr, derived: sp.Expr) -> Point | None:
    """Values at which two formulas differ, with what each gives; None if they agree everywhere tried."""
    if printed == derived:
        return None
    names = sorted(s.name for s in symbols(printed) | symbols(derived))
    columns = trial_columns(paper.model, paper.values, names)
    a, b = evaluate_all([printed, derived], columns).reshape(2, -1)

    def differ(point: Point) -> bool:
        # Rounding error must accuse no one.
        x, y, scale = precisely([printed, derived, gross(printed) + gross(derived)], point)
        return bool(y.is_real and (not x.is_real or abs(x - y) > 1e-10 * abs(y) + 1e-14 * scale))

    for k in np.flatnonzero(np.isfinite(b) & ~np.isclose(a, b, rtol=1e-9, atol=0))[:20]:
        if differ(point := at_trial(columns, k)):
            point = simplest(paper.model, point, at_trial(columns, 0), differ)
            x, y = evaluate_all([printed, derived], point).tolist()
            return {name: point[name] for name in names} | {"printed": x, "derived": y}
    return None


def at_dfe(paper: Paper, expr: sp.Expr) -> sp.Expr:
    return expr.xreplace(disease_free(paper.model).formulas)


def differing_terms(printed: sp.Expr, derived: sp.Expr, model: Model | None = None) -> tuple[sp.Expr, sp.Expr]:
    """What is left of each once the terms that they share are taken away; given the model, in its abbreviations."""
    a, b = (set(sp.Add.make_args(sp.Add(*summands(expr)))) for expr in (printed, derived))
    theirs, ours = sp.Add(*(a - b)), sp.Add(*(b - a))
    if model:
        return abbreviated(model, theirs), abbreviated(model, ours)
    return sp.factor_terms(theirs), sp.factor_terms(ours)


def describe_terms(expr: sp.Expr) -> str:
    return "nothing" if expr == 0 else maths(expr)


def check_formulas(paper: Paper, key: str, derived: Mapping[str, sp.Expr], *, noun: str = "formula") -> Finding:
    """Each formula of the claim `key` against the derived one of that name, with the terms that differ."""
    claim, rows, witness = paper.claims[key], [], None
    for name, formula in claim.formulas.items():
        if found := find_witness(paper, formula, paper.model.write_out(derived[name])):
            theirs, ours = differing_terms(formula, paper.model.write_out(derived[name]), paper.model)
            rows.append((f"terms that differ, for {maths(name)}", describe_terms(theirs), describe_terms(ours)))
            witness = witness or found
    return _tally(paper, key, rows, len(claim.formulas), (noun, f"{noun}s"), witness)


def check_matrices(paper: Paper, key: str, derived: Mapping[str, Entries]) -> Finding:
    """The claim's matrices at the disease-free state, entry by entry, in the rows that the file gives."""
    rows, witness, total, unreadable = [], None, 0, 0
    for name, printed in paper.claims[key].matrices.items():
        given = {row for row, _ in printed}
        for place in dict.fromkeys([*printed, *(p for p in derived[name] if p[0] in given)]):
            theirs, ours = printed.get(place, sp.S.Zero), derived[name].get(place) or sp.S.Zero
            if theirs is None:
                unreadable += 1
                continue
            pair = at_dfe(paper, theirs), at_dfe(paper, ours)
            total += any(entry != 0 for entry in pair)
            if found := find_witness(paper, *pair):
                label = f"{maths(name)}, row {maths(place[0])}, column {maths(place[1])}"
                rows.append((label, maths(tidy(pair[0])), maths(tidy(pair[1]))))
                witness = witness or found
    note = f"Left out, as unreadable in our copy: {unreadable}." if unreadable else ""
    return _tally(paper, key, rows, total, ("entry", "non-zero entries"), witness, note)


def by_name(states: Iterable[sp.Symbol], matrix: Mapping[tuple[int, int], sp.Expr] | sp.Matrix) -> Entries:
    """A matrix keyed by compartment names, as the paper file keys it."""
    names = [x.name for x in states]
    entries = matrix.todok() if isinstance(matrix, sp.MatrixBase) else matrix
    return {(names[i], names[j]): entry for (i, j), entry in entries.items()}


def generation_matrices(ngm: NextGeneration) -> dict[str, Entries]:
    """F, V and K = F V^-1, as `check_matrices` takes them."""
    return {"F": by_name(ngm.states, ngm.f), "V": by_name(ngm.states, ngm.v), "K": by_name(ngm.states, ngm.K)}


def _tally(
    paper: Paper, key: str, rows: list, total: int, noun: tuple[str, str], witness: Point | None, note: str = ""
) -> Finding:
    if total == 1:
        computed = f"The {noun[0]} {'differs from' if rows else 'equals'} the one that the model gives."
    elif rows:
        computed = (
            f"{total - len(rows)} of {total} {noun[1]} agree with the model; {len(rows)} "
            f"{'does' if len(rows) == 1 else 'do'} not."
        )
    else:
        computed = f"All {total} {noun[1]} agree with the model, for all parameter values tried."
    return judge(paper, key, not rows, computed, comparison=rows, witness=witness, evidence=[note])
