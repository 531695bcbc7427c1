"""That one block of infected compartments dies out, once those that feed it have.

Its equations are dx/dt = (F - V) x - g(x). Three arguments are tried.

1. A linear function L = w . x. With weights from the next generation method, dL/dt = -(1 - R) h . x - w . g(x).
2. If g >= 0, comparison with the linear system. It needs no formula for the weights.
3. A function of shares, -log(1 - Y/N) + Z/N0, for the part Y of L in the hosts and the rest Z. Deaths, which shrink
   the population N, cost it nothing.

If all fail because deaths leave more vectors for each host than F assumes, those rows of F are enlarged.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from epiaudit.core.algebra import blocks, gradients, is_loss, length, small, terms, tidy
from epiaudit.core.model import Equations
from epiaudit.proofs.draft import MAX_TERMS, Draft, by_shape
from epiaudit.proofs.proof import Block, Comparison, LaSalle, Population, Step, written_out
from epiaudit.verify import determinant, is_zero

MAX_WEIGHTS = 6  # that are worth printing


@dataclass(frozen=True)
class Weights:
    """L = w . x, for which the linear system gives dL/dt = -(1 - number) harm."""

    of: Equations
    harm: sp.Expr  # a sum of infectious compartments
    number: sp.Expr  # R, or R squared for a cycle through a vector
    rows: tuple[sp.Symbol, ...]  # the compartments whose new infections are in proportion to `harm`


def linear_part(draft: Draft, expr: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    """Of `expr` in `states`, at the disease-free state."""
    return sp.Add(*(slope * x for x, slope in gradients([expr], states, draft.healthy)[0].items()))


def block_of(draft: Draft, states: Sequence[sp.Symbol], new: Equations) -> Block:
    def slopes(rates: Equations) -> sp.Matrix:
        rows = gradients([draft.abbreviated(rates.get(x, sp.S.Zero)) for x in states], states, draft.healthy)
        return sp.Matrix([[row.get(y, 0) for y in states] for row in rows])

    f = slopes(new)
    v = f - slopes(draft.rates)
    for place in f.todok():  # the new infections may cancel only once multiplied out
        v[place] = min(v[place], sp.expand(v[place]), key=sp.count_ops)
    return Block(tuple(states), f, v, {})


def shortfall(draft: Draft, block: Block, new: Equations, weights: Equations) -> list[sp.Expr]:
    """w . g(x), with one piece for each nonlinear term, such as S I/N: how far it falls short of its linear part."""
    actual = weighted_terms(draft, draft.rates, weights)
    extra = weighted_terms(draft, new, {x: weight for x, weight in weights.items() if x in block.factors})
    k = next(iter(block.factors.values()), sp.S.One)
    pieces = []
    for shape in {**actual, **extra}:
        force = next((factor for factor in shape.args if shape.is_Mul and is_force(draft, factor)), sp.S.One)
        linear = linear_part(draft, shape, block.states) if force == 1 else (shape / force).xreplace(draft.healthy)
        coefficient, larger = actual.get(shape, sp.S.Zero), extra.get(shape, sp.S.Zero)
        if larger == coefficient:
            pieces.append(coefficient * force * (k * linear - shape / force))
        else:
            pieces.append(force * (coefficient * (linear - shape / force) + larger * (k - 1) * linear))
    return [piece for piece in pieces if piece != 0]


def weighted_terms(draft: Draft, rates: Equations, weights: Equations) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each term in the weighted sum of these rates. A force of infection stays whole."""
    moving = draft.moving

    def opens(bracket: sp.Expr, term: sp.Expr) -> bool:
        return bracket.has(*moving) and not (is_force(draft, bracket) and (term / bracket).has(*moving))

    rows = {x: terms(draft.abbreviated(rates.get(x, sp.S.Zero)), opens) for x in weights}
    return by_shape((weights[x] * term for x, row in rows.items() for term in row), moving)


def is_force(draft: Draft, factor: sp.Expr) -> bool:
    """Is it a sum of cases, such as I + c A?"""
    cases = by_shape(factor.args, draft.moving).keys() <= set(draft.model.infected)
    return factor.is_Add and cases and not any(map(is_loss, factor.args))


def signed_terms(draft: Draft, pieces: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    """The sum of the pieces, in terms that are not negative."""
    found = []
    for piece in pieces:
        piece_terms = draft.as_terms(piece)
        if piece_terms is None:
            return pooled_terms(draft, pieces, piece)
        found += piece_terms
    return found


def pooled_terms(draft: Draft, pieces: Sequence[sp.Expr], unsigned: sp.Expr) -> list[sp.Expr] | None:
    """A piece with no sign of its own joins those that have the same cases in them, or none."""
    infected = set(draft.model.infected)
    cases = unsigned.free_symbols & infected or infected
    pool = [piece for piece in pieces if piece.has(*cases) or not piece.has(*infected)]
    pooled = draft.as_terms(sp.Add(*pool)) if len(pool) > 1 else None
    if pooled is None:
        return None
    others = signed_terms(draft, [piece for piece in pieces if piece not in pool])
    return None if others is None else pooled + others


def weights_to_try(draft: Draft, block: Block) -> Iterator[Weights]:
    """For each row h of F: write F = u h + F2, with u h the rows in proportion to h. Then solve w (V - F2) = h.

    That gives w (V - F) = (1 - w . u) h. It serves if V - F2 has no cycle: then each weight follows from earlier ones,
    and 1 - w . u is det(I - F V^-1).
    """
    f, size = block.enlarged, len(block.states)
    if size > MAX_WEIGHTS:
        return
    directions = {i: (f[i, :] / f[i, :].values()[0]).applyfunc(sp.cancel) for i in range(size) if f[i, :].values()}
    for h in dict.fromkeys(sp.ImmutableMatrix(row) for row in reversed(directions.values())):
        rows = [i for i, row in directions.items() if row == h]
        rest = block.v - sp.diag(*(int(i not in rows) for i in range(size))) * f
        order = blocks(size, rest.T.todok())
        if len(order) == size and rest.diagonal() == block.v.diagonal():
            yield solved_weights(draft, block, h, rows, rest, [j for (j,) in order])


def solved_weights(
    draft: Draft, block: Block, h: sp.Matrix, rows: list[int], rest: sp.Matrix, order: list[int]
) -> Weights:
    """By substitution, in this order. Where h has one entry, its compartment gets the weight 1."""
    states, f = block.states, block.enlarged
    scale = rest[order[0], order[0]] if len(h.values()) == 1 else sp.S.One
    w: dict[int, sp.Expr] = {}
    for j in order:
        passed_on = sp.Add(*(weight * -rest[i, j] for i, weight in w.items()))
        w[j] = draft.define_weight(states[j], sp.factor_terms(scale * h[j] + passed_on) / rest[j, j])
    number = sp.factor_terms(sum(w[i] * f[i, :].values()[0] for i in rows)) / scale
    return Weights({states[j]: w[j] for j in sorted(w)}, scale * h.dot(states), number, tuple(states[i] for i in rows))


def by_linear_function(draft: Draft, block: Block, new: Equations) -> LaSalle | None:
    for weights in weights_to_try(draft, block):
        function = weighted_sum(weights.of, block.states)
        gap = draft.slack(1 - weights.number, strict=True)
        spare = signed_terms(draft, shortfall(draft, block, new, weights.of))
        falls = with_absorption(draft, block, new, weights, gap) if spare is None else [gap * weights.harm, *spare]
        step = lasalle(draft, function, falls, [block], [gap]) if falls else None
        if step:
            return step
    return None


def with_absorption(draft: Draft, block: Block, new: Equations, weights: Weights, gap: sp.Symbol) -> list | None:
    """Where infection uses up its own agent, V counts a loss that shrinks with the hosts. So must (1 - R) h . x."""
    if block.factors or not block.v.has(*(size for size in draft.healthy.values() if size != 0)):
        return None
    incidence = draft.abbreviated(new[weights.rows[0]])
    share = sp.cancel(incidence / linear_part(draft, incidence, block.states))
    unused = (1 - weights.number) * weights.harm * (1 - share) + sum(shortfall(draft, block, new, weights.of))
    explicit = {weight: draft.definitions[weight] for weight in weights.of.values() if weight in draft.definitions}
    spare = draft.as_terms(tidy(written_out(unused, explicit)))
    return None if spare is None else [gap * weights.harm * share, *spare]


def by_given_function(draft: Draft, parts: list[Block], new: Equations, weights: Equations) -> LaSalle | None:
    """For all blocks at once. Each entry of w (V - F) must have a plain sign, or that of 1 - R for one block."""
    whole = block_of(draft, [x for block in parts for x in block.states], new)
    if not all(small(block.v - block.f) for block in parts) or not all(map(draft.never_negative, weights.values())):
        return None
    gaps = [draft.slack(determinant(b.v - b.f) / determinant(b.v), strict=True) for b in parts]
    falls = sp.Matrix([[weights.get(x, 0) for x in whole.states]]) * (whole.v - whole.f)
    spare = signed_terms(draft, shortfall(draft, whole, new, weights))
    linear = [signed_by_a_gap(draft, fall * x, gaps) for x, fall in zip(whole.states, falls, strict=True)]
    if spare is None or None in linear:
        return None
    return lasalle(draft, weighted_sum(weights, weights), [*linear, *spare], parts, gaps)


def signed_by_a_gap(draft: Draft, term: sp.Expr, gaps: list[sp.Symbol]) -> sp.Expr | None:
    """`term` as one that is not negative, perhaps times 1 - R for some block."""
    ratios = {gap: draft.written(term / draft.slacks.get(gap, 1)) for gap in (sp.S.One, *gaps)}
    forms = (gap * sp.cancel(ratio) for gap, ratio in ratios.items() if length(ratio) < MAX_TERMS)
    return next(filter(draft.never_negative, forms), None)


def weighted_sum(weights: Equations, states: Iterable[sp.Symbol]) -> sp.Expr:
    return sp.Add(*(weights[x] * x for x in states))


def by_comparison(draft: Draft, block: Block, new: Equations) -> Comparison | None:
    rows = []
    for x in block.states:
        row = signed_terms(draft, shortfall(draft, block, new, {x: sp.S.One}))
        if row is None:
            return None
        rows.append(tuple(row))
    return Comparison("infection", block.states, block.v - block.enlarged, tuple(rows), blocks=(block,))


def by_shares(draft: Draft, block: Block, new: Equations) -> LaSalle | None:
    shrinking = [p for p in draft.populations if p.total in draft.shrinks and p.total not in draft.settled]
    for weights in weights_to_try(draft, block) if shrinking else ():
        for hosts in shrinking:
            if weights.harm.free_symbols & set(block.states) <= hosts.deaths.keys() - set(weights.rows):
                step = shares_step(draft, block, new, weights, hosts)
                if step:
                    return step
    return None


def shares_step(draft: Draft, block: Block, new: Equations, weights: Weights, hosts: Population) -> LaSalle | None:
    """For L = -log(1 - Y/N) + Z/N0. With G for new infections and H for the harm, dY/dt = G_Y - H, and -dL/dt is

    (1 - R) H/N + [lin(G_Y)/N0 - G_Y/(N - Y)] + [lin(G_Z)/N - G_Z/N0] + Y (dN/dt + H)/(N (N - Y)).
    """
    total, size = hosts.total, draft.healthy[hosts.total]
    inside = [x for x in block.states if x in hosts.deaths]
    outside = [x for x in block.states if x not in hosts.deaths]
    if not all(draft.never_negative(1 - weights.of[x]) for x in inside):
        return None
    into_hosts, into_rest = (weighted_infections(draft, new, weights.of, part) for part in (inside, outside))
    load = draft.define("Y", weighted_sum(weights.of, inside))
    function = -sp.log(1 - load / total) + weighted_sum(weights.of, outside) / size
    pieces = [
        linear_part(draft, into_hosts, block.states) / size - into_hosts / (total - load),
        linear_part(draft, into_rest, block.states) / total - into_rest / size,
        load * growth_with(draft, hosts, weights.harm) / (total * (total - load)),
    ]
    spare = signed_terms(draft, pieces)
    if spare is None or not falls_by(draft, function, (1 - weights.number) * weights.harm / total + sum(pieces)):
        return None
    gap = draft.slack(1 - weights.number, strict=True)
    return lasalle(draft, function, [gap * weights.harm / total, *spare], [block], [gap])


def weighted_infections(draft: Draft, new: Equations, weights: Equations, states: list[sp.Symbol]) -> sp.Expr:
    return sp.factor_terms(sum(weights[x] * draft.abbreviated(new.get(x, sp.S.Zero)) for x in states))


def growth_with(draft: Draft, hosts: Population, harm: sp.Expr) -> sp.Expr:
    """dN/dt + H, written with the slack N0 - N."""
    room = next(name for name, slack in draft.slacks.items() if slack == draft.healthy[hosts.total] - hosts.total)
    deaths = weighted_sum(hosts.deaths, hosts.deaths).xreplace(draft.settled)
    return hosts.mu * room + tidy(harm - deaths)


def falls_by(draft: Draft, function: sp.Expr, fall: sp.Expr) -> bool:
    """Is dL/dt = -fall on the limit set? It is not if the block has nonlinear terms beside its new infections."""
    function = draft.written(function)
    change = sp.Add(*(function.diff(x) * draft.abbreviated(f) for x, f in draft.rates.items() if function.has(x)))
    difference = draft.written(change + fall.xreplace(draft.slacks))
    return is_zero(difference.xreplace(draft.settled))


def lasalle(
    draft: Draft, function: sp.Expr, spare: list[sp.Expr], parts: list[Block], gaps: list[sp.Symbol]
) -> LaSalle | None:
    """The step for dL/dt = -sum(spare), if those terms vanish along an orbit only where the blocks are empty."""
    written = {draft.written(term): term for term in spare}
    if not draft.signs.continuous(sp.Tuple(draft.written(function), *written)):
        return None
    if not all(map(draft.never_negative, spare)):
        return None
    empty = {x: size for x, size in draft.settled.items() if size == 0}
    rates = {x: f.xreplace(empty) for x, f in draft.rates.items()}
    states = [x for block in parts for x in block.states]
    reasons = {x: written.get(why, why) for x, why in draft.signs.emptied(list(written), rates, states).items()}
    if len(reasons) < len(states):
        return None
    return LaSalle(function, tuple(spare), tuple(parts), {gap: draft.slacks[gap] for gap in gaps}, reasons)


def enlarged(draft: Draft, block: Block, new: Equations) -> Block | None:
    """The block with the factor k on each row that divides by a total N >= N0/k, and has no sign without it."""
    short = [x for x in block.states if signed_terms(draft, shortfall(draft, block, new, {x: sp.S.One})) is None]
    divisors = [total for total in draft.shrinks if any(draft.abbreviated(new.get(x, x)).has(total) for x in short)]
    if len(divisors) != 1:
        return None
    return replace(block, factors=dict.fromkeys(short, draft.shrinks[divisors[0]]))


def dies_out(draft: Draft, block: Block, new: Equations) -> Step | None:
    """By the first argument that serves."""
    step = by_linear_function(draft, block, new) or by_comparison(draft, block, new)
    return step if step or block.factors else by_shares(draft, block, new)
