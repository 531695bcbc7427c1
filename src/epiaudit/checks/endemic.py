"""Is the printed endemic state an equilibrium of the model?"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain, product
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.checks.compare import rounds_to
from epiaudit.checks.endemic_report import endemic_report
from epiaudit.checks.measured import lead
from epiaudit.core.algebra import terms
from epiaudit.core.model import Values, rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate, evaluate_all
from epiaudit.endemic.equilibria import Equilibrium, faces, search
from epiaudit.endemic.ledger import ledger
from epiaudit.endemic.parameter_space import draws
from epiaudit.paper.contents import Claim, Paper
from epiaudit.populations.balance import populations
from epiaudit.report.findings import Finding, judge, listing, maths, number, settings

__all__ = ["check_endemic", "endemic_report"]
_SEVERITY = ("reproduced", "convention", "unproven", "discrepant")


def check_endemic(paper: Paper) -> Finding:
    """The printed endemic state: formulas wherever one exists, and numbers at the file's values."""
    claim = paper.claims.get("endemic", Claim())
    printed: dict[str, Any] = dict(paper.printed.endemic) or {**claim.formulas, **claim.numbers}
    known = {*paper.values, *map(str, ledger(paper.model).states)}

    def computable(*exprs: sp.Expr | None) -> bool:
        return all(expr is not None and {s.name for s in expr.free_symbols} <= known for expr in exprs)

    formulas = {k: v for k, v in printed.items() if isinstance(v, sp.Expr) and computable(paper.meanings.get(k), v)}
    numbers = {k: v for k, v in printed.items() if isinstance(v, Decimal) and computable(paper.meanings.get(k))}
    parts = [_check_formulas(paper, formulas)] if formulas else []
    parts += [_check_numbers(paper, numbers)] if numbers and not paper.unvalued else []
    skipped = [name for name in printed if name not in formulas and (name not in numbers or paper.unvalued)]
    note = f"Not compared, for lack of a value or of an equilibrium size: {listing(map(maths, skipped))}."
    if not parts:
        return _judge(paper, "uncheckable", note if skipped else "The file prints no endemic state.")
    worst = max(parts, key=lambda part: _SEVERITY.index(part.verdict))
    others = [part.computed for part in parts if part is not worst]
    return replace(worst, evidence=(*others, note) if skipped else tuple(others))


def _judge(paper: Paper, verdict: str, computed: str, **details: Any) -> Finding:
    return judge(paper, "endemic", verdict, computed, title="Endemic equilibrium", **details)


def _check_numbers(paper: Paper, printed: Mapping[str, Decimal]) -> Finding:
    """The compartments may also be printed as shares of their populations."""
    model, ngm = paper.model, next_generation(paper.model)
    found = _equilibria(paper, ngm.dfe.at(paper.values), printed)
    if not found:
        r0 = number(ngm.value(paper.values))
        return _judge(paper, "unproven", f"At the listed values R0 is {r0}, and a search finds no endemic equilibrium.")
    peers = {x.name: group for group in [*populations(model), *model.populations.values()] for x in group}
    readings = []
    for verdict, e in product(("reproduced", "convention"), found):
        ours = {name: evaluate(paper.meanings[name], paper.values | e.state) for name in printed}
        shared = {name for name in printed if verdict == "convention" and len(peers.get(name, ())) > 1}
        ours |= {name: ours[name] / (sum(e.state.get(x.name, 0) for x in peers[name]) or 1) for name in shared}
        wrong = [name for name, entry in printed.items() if not _agrees(entry, ours[name], name in shared)]
        readings.append((wrong, verdict, ours))
    wrong, verdict, ours = min(readings, key=lambda reading: len(reading[0]))
    shares = ", read as shares of each population" if verdict == "convention" else ""
    computed = f"{len(printed) - len(wrong)} of {len(printed)} numbers agree with an equilibrium of the model{shares}."
    rows = [(maths(name), f"{entry:f}", number(ours[name], 6)) for name, entry in printed.items()]
    witness = {name: rounded(ours[name], 6) for name in wrong}
    margin = -sum(abs(lead(float(entry), ours[name])) for name, entry in printed.items())
    verdict = "discrepant" if wrong else verdict
    finding = _judge(paper, verdict, computed, comparison=rows, witness=witness, margin=margin)
    return replace(finding, rests_on=tuple(name for name in paper.assumed if name in paper.values))


def _agrees(entry: Decimal, value: float, share: bool) -> bool:
    """After two digits, the zeros that end a whole number need not be significant. A share of 0 stands for 0.00."""
    if entry.as_tuple().exponent != 0:
        return rounds_to(entry, value)
    zeros = min(int(entry.normalize().as_tuple().exponent), entry.adjusted() - 1)
    return rounds_to(entry, value, -2 if share else max(0, zeros))


def _equilibria(paper: Paper, healthy: Values, printed: Mapping[str, Any], starts: int = 40) -> list[Equilibrium]:
    """Every equilibrium found. The search also starts from the printed state, so that a right one is not missed."""
    near = {name: float(x) if isinstance(x, Decimal) else evaluate(x, healthy) for name, x in printed.items()}
    return [e for inside in faces(paper.model, healthy)[0] for e in search(paper.model, healthy, inside, starts, near)]


def _check_formulas(paper: Paper, printed: Mapping[str, sp.Expr]) -> Finding:
    """Right if, with some combination of diseases, the formulas give an equilibrium wherever that combination has one.

    Formulas that are right somewhere are excused where they give no positive state, as the lower root of a quadratic
    may not, and where the equations are piecewise.
    """
    model, count = paper.model, max(6, min(30, 400 // len(paper.model.states)))
    piecewise = sp.Tuple(*model.rhs.values()).has(sp.Min, sp.Max, sp.Abs, sp.Piecewise)
    hits: Counter[tuple[str, ...]] = Counter()
    misses: dict[tuple[str, ...], list[_Trial]] = {}
    above = draws(model, paper.values, next_generation(model).branches, count)
    for healthy in chain(above, draws(model, paper.values, (), count // 3)):
        trials = [_Trial.at(paper, printed, healthy, e) for e in _equilibria(paper, healthy, printed, 16)]
        for present in dict.fromkeys(trial.present for trial in trials):
            best = min((trial for trial in trials if trial.present == present), key=lambda trial: len(trial.wrong))
            hits[present] += not best.wrong
            misses.setdefault(present, []).extend([best] if best.wrong else [])
    if not hits:
        return _judge(paper, "unproven", "A search of the parameter space finds no isolated endemic equilibrium.")
    faults = {k: [t for t in found if not hits[k] or (t.possible and not piecewise)] for k, found in misses.items()}
    if right := [hits[present] for present in faults if not faults[present]]:
        subject = "The formula gives" if len(printed) == 1 else f"All {len(printed)} formulas give"
        return _judge(paper, "reproduced", f"{subject} an endemic equilibrium, at each of {max(right)} sets of values.")
    trial = min((found[0] for found in faults.values()), key=lambda t: (-hits[t.present], len(t.wrong)))
    rows = [(maths(name), *(number(x, 6) for x in pair)) for name, pair in trial.wrong.items()]
    witness = {name: trial.healthy[name] for name in paper.values}
    changed = paper.changed(witness)
    for name, (theirs, ours) in trial.wrong.items():
        witness |= {f"{name}, printed": rounded(theirs, 6), f"{name}, derived": rounded(ours, 6)}
    place = "the witness's values" if len(changed) > 4 else settings(changed) or "the listed values"
    computed = f"At {place}, no endemic equilibrium has the printed {listing(map(maths, trial.wrong))}."
    return _judge(paper, "discrepant", computed, comparison=rows, witness=witness)


@dataclass(frozen=True)
class _Trial:
    """The printed formulas beside one equilibrium."""

    healthy: Values
    present: tuple[str, ...]
    wrong: dict[str, tuple[float, float]]  # (printed, derived)

    @property
    def possible(self) -> bool:
        return all(theirs >= 0 for theirs, _ in self.wrong.values())

    @classmethod
    def at(cls, paper: Paper, printed: Mapping[str, sp.Expr], healthy: Values, e: Equilibrium) -> "_Trial":
        point, wrong = {**healthy, **e.state}, {}
        for name, formula in printed.items():
            theirs, ours = evaluate_all([formula, paper.meanings[name]], point).tolist()
            scale = np.abs(evaluate_all([*terms(formula), paper.meanings[name]], point)).sum()
            if not abs(theirs - ours) <= 1e-7 * scale < np.inf:
                wrong[name] = theirs, ours
        return cls(healthy, e.present, wrong)
