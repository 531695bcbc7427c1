"""A proof that every infection dies out, by the linear Lyapunov function of the next generation method.

If dx/dt <= (F - V) x for the infected x, and w is the left Perron vector of V^-1 F, then L = w V^-1 x has
dL/dt <= (R - 1) w x. The inequality need only hold on the limit set of a solution, which consists of whole bounded
orbits. There each population lies between its disease-free size and what its highest death rate leaves of that, and a
branch with R < 1 is empty. So the branches are taken in turn, each with the earlier ones empty.

Every inequality is verified symbolically, for all positive parameter values. The one exception is that no class
outlives the healthy: where that depends on the values, and holds at the given ones, it becomes a stated assumption.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import sympy as sp

from epiaudit.core.algebra import blocks, gradients, length, never_negative, terms, tidy
from epiaudit.core.local_stability import m_matrix
from epiaudit.core.model import Equations, Model, Values
from epiaudit.core.next_generation import linearised, next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.populations.balance import populations

MAX_STATES = 60
_ROOM = sp.Symbol("_room", positive=True)  # how many times smaller a population can get, less one


@dataclass(frozen=True)
class Population:
    """A total N with dN/dt = mu (size - N) - the sum of deaths[x] x."""

    size: sp.Expr
    mu: sp.Expr
    deaths: Equations  # for each member
    boxed: bool  # it has several healthy classes, and each stays at or below its own disease-free size


@dataclass(frozen=True)
class Proof:
    populations: list[Population]
    order: list[tuple[tuple[sp.Symbol, ...], Equations]]  # each block, with the factors that its rows of F need
    assumes: list[sp.Expr]  # extra death rates that must not be negative


def prove(model: Model, system: Equations, values: Values) -> Proof | str:
    """The proof for `system`, which is the model or a face of it; or else the step that could not be verified."""
    ngm, infected = next_generation(model), [x for x in system if x in model.infected]
    ties = {sp.Symbol(name, positive=True): tie for name, tie in model.ties.items() if tie.free_symbols}
    system = {x: f.xreplace(ties) for x, f in system.items()}
    if ngm.dfe.implicit or len(system) > MAX_STATES:
        return "the model is too large, or its disease-free state has no formula"
    if not all(_signed(model, f.xreplace({x: sp.S.Zero})) for x, f in system.items()):
        return "no compartment turns negative"
    groups = [[x for x in group if x in system] for group in populations(model)]
    found = [_population(model, system, group) for group in groups if any(ngm.dfe.formulas[x] != 0 for x in group)]
    totals = [total for total in found if total]
    reservoirs = system.keys() - {x for total in totals for x in total.deaths}
    assumes = [*dict.fromkeys(rate for total in totals for rate in total.deaths.values() if not _signed(model, rate))]
    unbounded = any(_factor(model, system, x, [], ()) != 1 for x in reservoirs)
    if len(totals) < len(found) or unbounded or any(evaluate(rate, values) < 0 for rate in assumes):
        return "each population stays at or below its disease-free size"
    index = {ngm.states.index(x): k for k, x in enumerate(infected)}
    f, v = ({(index[i], index[j]): e for (i, j), e in m.items() if {i, j} <= index.keys()} for m in (ngm.f, ngm.v))
    signs = [*f.values(), *(-e for (i, j), e in v.items() if i != j)]
    if not (all(_signed(model, e) for e in signs) and m_matrix(v, len(infected), model.fractions)):
        return "`F` is non-negative and `V` is a non-singular M-matrix"
    if not _settles(model, system, totals):
        return "without infection, the other compartments settle at the disease-free state"
    order: list[tuple[tuple[sp.Symbol, ...], Equations]] = []
    parts = [tuple(infected[i] for i in block) for block in blocks(len(infected), [*f, *v])]
    while parts:
        gone, options = {x for block, _ in order for x in block}, []
        for block in parts:
            if all(infected[j] in {*block, *gone} for i, j in [*f, *v] if infected[i] in block):
                factors = {x: _factor(model, system, x, totals, gone) for x in block}
                if None not in factors.values():
                    options.append((block, {x: k for x, k in factors.items() if k != 1}))
        if not options:
            return "there are never more new infections than `F` gives"
        order.append(min(options, key=lambda option: len(option[1])))
        parts.remove(order[-1][0])
    return Proof(totals, order, assumes)


def never_rises(model: Model, system: Equations, function: sp.Expr) -> bool:
    """Is `function` provably a Lyapunov function c . x on the whole feasible region, wherever R0 < 1?

    It is if c >= 0, dx/dt <= (F - V) x there, and each entry of c (F - V) is negative or has the sign of R - 1.
    """
    ngm, weights, proof = next_generation(model), gradients([function], system)[0], prove(model, system, model.values)
    if isinstance(proof, str) or not all(x in model.infected and not c.has(*system) for x, c in weights.items()):
        return False
    wide = [replace(total, deaths=dict.fromkeys(total.deaths, total.mu), boxed=False) for total in proof.populations]
    gaps = [sp.S.One, *(1 - b.closed.formula**b.closed.generations for b in ngm.branches if b.closed)]
    falls = sp.Matrix([[weights.get(x, 0) for x in ngm.states]]) * (ngm.V - ngm.F)
    return all(_signed(model, c) and _factor(model, system, x, wide, ()) == 1 for x, c in weights.items()) and all(
        any(length(rate / gap) < 200 and _signed(model, sp.cancel(rate / gap)) for gap in gaps) for rate in falls
    )


def _signed(model: Model, expr: sp.Expr) -> bool:
    shares = [c for c in model.complements if len(c.free_symbols) > 1]
    named = expr.xreplace({c: sp.Symbol(f"_share{k}") for k, c in enumerate(shares)})
    return any(never_negative(form, model.fractions) for form in dict.fromkeys([named, expr]))


def _population(model: Model, system: Equations, members: list[sp.Symbol]) -> Population | None:
    """The bound on a total, if its rate of change is linear in its members."""
    dfe = next_generation(model).dfe.formulas
    healthy, net = [x for x in members if dfe[x] != 0], sp.Add(*(term for x in members for term in terms(system[x])))
    slopes = {x: tidy(slope) for x, slope in gradients([net], system)[0].items()}
    mu, size = -slopes.get(healthy[0], sp.S.Zero), tidy(sum(dfe[x] for x in healthy))
    deaths = {x: tidy(-slopes.get(x, 0) - mu) for x in members}
    births = tidy(net.xreplace(dict.fromkeys(system, sp.S.Zero)) - mu * size)
    linear = not any(slope.has(*system) or (x not in deaths and slope != 0) for x, slope in slopes.items())
    if not linear or births != 0 or not _signed(model, mu):
        return None
    if mu == 0 and (len(healthy) > 1 or any(deaths.values())):
        return None
    empty = {x: sp.S.Zero for x in system if x not in healthy}
    boxed = len(healthy) > 1 and all(_signed(model, system[x].xreplace(empty) - system[x]) for x in healthy)
    return Population(size, mu, deaths, boxed)


def _settles(model: Model, system: Equations, totals: list[Population]) -> bool:
    """Without infection, is the rest linear and stable? In a closed population the total fixes the healthy class."""
    dfe, empty = next_generation(model).dfe.formulas, dict.fromkeys(model.infected, sp.S.Zero)
    fixed = {x for total in totals if total.mu == 0 for x in total.deaths if dfe[x] != 0}
    rest = {x: -f.xreplace(empty) for x, f in system.items() if x not in {*empty, *fixed}}
    matrix = linearised(rest, list(rest), {})
    return not sp.Tuple(*matrix.values()).has(*system) and m_matrix(matrix, len(rest), model.fractions)


def _factor(
    model: Model, system: Equations, row: sp.Symbol, totals: list[Population], gone: Collection[sp.Symbol]
) -> sp.Expr | None:
    """The k for which the equation of `row` is at most (k F - V) x, with `gone` empty; None if none is proved.

    Each term is compared with its linear part. k exceeds 1 where a term divides by a population that deaths can shrink.
    """
    ngm, empty = next_generation(model), dict.fromkeys(gone, sp.S.Zero)
    dfe, bounds, shrinks = ngm.dfe.formulas, {}, dict[sp.Expr, sp.Expr]()
    for k, total in enumerate(totals):
        rates = [rate for x, rate in total.deaths.items() if x not in gone and rate != 0]
        whole, (u, v) = sp.Add(*total.deaths).xreplace(empty), sp.symbols(f"_u{k} _v{k}", positive=True)
        size = total.size * (1 + v / (1 + _ROOM)) / (1 + v) if rates else total.size
        for x in (x for x in total.deaths if dfe[x] != 0):
            bounds[x] = (dfe[x] if total.boxed else size) / (1 + sp.Symbol(f"{u}{x}", positive=True))
        bounds[whole] = size
        shrinks |= {whole: 1 + sp.Max(*rates) / total.mu} if rates else {}
    idle, excess, divisors = [x for x in system if dfe[x] == 0], sp.S.Zero, set()
    for term in terms(system[row].xreplace(empty), lambda total, _: total.has(*system)):
        linear = sp.Add(*(slope * x for x, slope in gradients([term], idle, dfe)[0].items()))
        if not _signed(model, linear - (highest := term.xreplace(bounds))):
            divisors |= {whole for whole in shrinks if term.has(whole)}
            if len(divisors) != 1 or not _signed(model, (1 + _ROOM) * linear - highest):
                return None
            excess += linear
    new = sum((e * ngm.states[j] for (i, j), e in ngm.f.items() if ngm.states[i] == row), sp.S.Zero)
    return (shrinks[divisors.pop()] if _signed(model, new - excess) else None) if divisors else sp.S.One
