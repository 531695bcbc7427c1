"""Where solutions end up: that they are bounded, the region that attracts them, and their limit without infection."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Literal

import sympy as sp

from epiaudit.core.algebra import blocks, is_loss, length, small, terms, tidy
from epiaudit.core.model import Equations
from epiaudit.populations.balance import populations
from epiaudit.proofs.draft import MAX_TERMS, Draft, Obstacle, by_shape
from epiaudit.proofs.proof import Bounded, Comparison, Population

Side = Literal["ceiling", "floor"]


def groups(draft: Draft) -> list[list[sp.Symbol]]:
    """The populations, and then each compartment that is in none."""
    found = [[x for x in draft.rates if x in group] for group in populations(draft.model)]
    alone = [[x] for x in draft.rates if not any(x in group for group in found)]
    return [group for group in found + alone if group]


def net_rate(draft: Draft, weights: Equations) -> sp.Expr:
    return sp.Add(*(weight * term for x, weight in weights.items() for term in draft.terms[x]))


def name_populations(draft: Draft, dfe: Equations) -> None:
    """Name each disease-free size, and each total whose rate of change is mu (size - N) less extra deaths."""
    for group in groups(draft):
        healthy = {x: dfe[x] for x in group if dfe[x] != 0}
        laws = death_rates(draft, group, dfe) if healthy and len(group) > 1 else None
        if laws is None or len(healthy) > 1:
            draft.healthy |= {x: draft.define(f"{x}__0", size) for x, size in healthy.items()}
        if laws is not None:
            total = name_total(draft, group, healthy)
            draft.populations.append(Population(total, tidy(sp.Add(*healthy.values())), *laws))
    draft.healthy |= {x: sp.S.Zero for x in draft.rates if dfe[x] == 0}


def name_total(draft: Draft, group: list[sp.Symbol], healthy: Equations) -> sp.Symbol:
    """By the file's name for it, if there is one. A single healthy class shares the name of its size with the total."""
    names = (name for name, members in draft.model.populations.items() if set(group) <= set(members))
    index = next(iter(healthy)).name.partition("_")[2]  # S_v is in N_v
    total = draft.define(next(names, f"N_{index}" if index else "N"), sp.Add(*group))
    if len(healthy) == 1:
        draft.healthy |= {x: draft.define(f"{total}__0", size) for x, size in healthy.items()}
    draft.healthy[total] = draft.define(f"{total}__0", sp.Add(*(draft.healthy[x] for x in healthy)))
    return total


def death_rates(draft: Draft, group: list[sp.Symbol], dfe: Equations) -> tuple[sp.Expr, Equations] | None:
    """The natural death rate of a population, and each member's extra one; None if its total has no such law."""
    rates = by_shape(sp.Add.make_args(net_rate(draft, dict.fromkeys(group, sp.S.One))), draft.rates)
    if not rates.keys() <= {sp.S.One, *group}:
        return None
    mu = -rates.get(next(x for x in group if dfe[x] != 0), sp.S.Zero)
    deaths = {x: tidy(-rates.get(x, 0) - mu) for x in group}
    if any(deaths[x] != 0 for x in group if dfe[x] != 0 or mu == 0):
        return None
    signed = [draft.as_terms(rate) is not None for rate in deaths.values()]
    return (mu, deaths) if all(signed) and (mu == 0 or draft.positive(mu)) else None


def stay_non_negative(draft: Draft) -> None:
    for x, f in draft.rates.items():
        on_edge = f.xreplace({x: sp.S.Zero})
        if not draft.never_negative(on_edge):
            draft.as_terms(on_edge)  # for the conditions that it would take
            raise Obstacle("no compartment turns negative")


def stay_bounded(draft: Draft) -> list[Bounded]:
    """Totals that cover every compartment, each bounded once the earlier ones are."""
    found: list[Bounded] = []
    bounded: set[sp.Symbol] = set()
    while len(bounded) < len(draft.rates):
        attempts = (bounded_total(draft, weights, bounded) for weights in totals_to_try(draft, found, bounded))
        total = next(filter(None, attempts), None)
        if total is None:
            raise Obstacle("every solution is bounded")
        found.append(total)
        bounded |= total.weights.keys()
        inflow = net_rate(draft, total.weights).xreplace(dict.fromkeys(total.weights, sp.S.Zero))
        if total.size is not None or draft.signs.positive(inflow):
            draft.signs.occupied.append(list(total.weights))
    draft.signs.may_vanish -= {x for x, f in draft.rates.items() if draft.signs.positive(f.xreplace({x: sp.S.Zero}))}
    return found


def totals_to_try(draft: Draft, found: list[Bounded], bounded: set[sp.Symbol]) -> Iterator[Equations]:
    """Each population or compartment; all that is left; a population less a consumer; and that with its food."""
    left = [x for x in draft.rates if x not in bounded]
    for group in [*groups(draft), *([x] for x in left), left, *without_a_consumer(draft)]:
        if not bounded.issuperset(group):
            yield dict.fromkeys(group, sp.S.One)
    for food, x in product(found, left):
        yield from with_consumer(draft, food.weights, x)


def without_a_consumer(draft: Draft) -> Iterator[list[sp.Symbol]]:
    """Each population, less one member that is neither healthy nor infected, such as immune cells."""
    for group in groups(draft):
        consumers = (x for x in group if draft.healthy[x] == 0 and x not in draft.model.infected)
        yield from ([y for y in group if y != x] for x in consumers)


def with_consumer(draft: Draft, food: Equations, x: sp.Symbol) -> Iterator[Equations]:
    """`food` and x, weighted so that what x gains by a term is what `food` loses by it."""
    eaten = by_shape(sp.Add.make_args(net_rate(draft, food)), draft.rates)
    for shape, gain in by_shape(draft.terms[x], draft.rates).items():
        if shape in eaten and shape.has(x):
            yield {**food, x: tidy(-eaten[shape] / gain)}


def bounded_total(draft: Draft, weights: Equations, bounded: set[sp.Symbol]) -> Bounded | None:
    """The total, if it is a closed population, or has a ceiling for each member that is not yet `bounded`."""
    if not all(map(draft.signs.positive, weights.values())):
        return None
    for population in draft.populations:
        if population.mu == 0 and population.deaths.keys() == weights.keys():
            return Bounded(weights, {}, draft.healthy[population.total])
    change = net_rate(draft, weights)
    falls = {x: plausible_falls(draft, change, x, bounded) for x in weights if x not in bounded}
    if not all(falls.values()):
        return None
    ceilings = {}
    for x, options in falls.items():
        ceilings[x] = next((ceiling for ceiling, fall in options.items() if draft.never_negative(fall)), None)
    return None if None in ceilings.values() else Bounded(weights, ceilings)


def plausible_falls(draft: Draft, change: sp.Expr, x: sp.Symbol, bounded: set[sp.Symbol]) -> Equations:
    """For each ceiling that a quick test does not rule out, how fast the total falls while x is above it."""
    falls = {ceiling: -change.xreplace({x: ceiling + x}) for ceiling in ceilings_to_try(draft, change, x, bounded)}
    return {ceiling: fall for ceiling, fall in falls.items() if not draft.sometimes_negative(fall)}


def ceilings_to_try(draft: Draft, change: sp.Expr, x: sp.Symbol, bounded: set[sp.Symbol]) -> Iterator[sp.Expr]:
    """Where losses overtake gains, if they are linear in x or quadratic; and 1, for a share."""
    known = [term for term in sp.Add.make_args(change) if term.free_symbols & draft.rates.keys() <= {*bounded, x}]
    gains = by_shape((term for term in known if not is_loss(term)), [x])
    own = by_shape(sp.Add.make_args(change), draft.rates)
    for power in (1, 2):
        if x**power in own and draft.positive(-own[x**power]):
            yield -gains.get(x ** (power - 1), sp.S.Zero) / own[x**power]
    yield sp.S.One


def confine(draft: Draft) -> None:
    """The bounds that hold in the long run, now that some compartments are known to be empty."""
    for population in (population for population in draft.populations if population.total not in draft.settled):
        members = [x for x in population.deaths if x not in draft.settled]
        if all(population.deaths[x] == 0 for x in members):
            hold_total(draft, population)
            continue
        if not is_confined(draft, population.total):
            cap_total(draft, population)
        confine_from_below(draft, population, members)
    confine_healthy(draft, ("ceiling", "floor"))


def confine_from_above(draft: Draft) -> None:
    """Only the bounds that describe the feasible region."""
    for population in draft.populations:
        (hold_total if population.mu == 0 else cap_total)(draft, population)
    confine_healthy(draft, ("ceiling",))


def cap_total(draft: Draft, population: Population) -> None:
    """N <= N0, since extra deaths only take away."""
    total, size = population.total, draft.healthy[population.total]
    deaths = tuple(rate * x for x, rate in population.deaths.items() if rate != 0 and x not in draft.settled)
    slack = draft.slack(size - total)
    draft.steps.append(Comparison("ceiling", (total - size,), sp.Matrix([population.mu]), (deaths,), (slack,)))
    draft.rewrites += [(total, sp.Add(*population.deaths)), (total, size - slack)]
    draft.rewrites += as_remainders(draft, population, size - slack)


def hold_total(draft: Draft, population: Population) -> None:
    """N = N0, where there are no extra deaths. A closed population has that size from the start."""
    total, size = population.total, draft.healthy[population.total]
    if population.mu != 0:
        draft.steps.append(Comparison("ceiling", (total - size,), sp.Matrix([population.mu]), ((),)))
    draft.settled[total] = size
    draft.rewrites += as_remainders(draft, population, size)


def as_remainders(draft: Draft, population: Population, whole: sp.Expr) -> list[tuple[sp.Symbol, sp.Expr]]:
    """Each healthy class, as the whole less the other members."""
    return [(x, whole - sp.Add(*population.deaths) + x) for x in population.deaths if draft.healthy[x] != 0]


def confine_healthy(draft: Draft, roles: Sequence[Side]) -> None:
    """The healthy classes for which the bound on a total does not speak. One may need the bound on another."""
    spoken_for = {x for p in draft.populations for x in p.deaths if draft.healthy[x] == draft.healthy[p.total]}
    rates = {x: f for x, f in draft.rates.items() if draft.healthy[x] != 0 and x not in spoken_for}
    parts = [*dependent_groups(rates), *([x] for x in rates)]
    for role, part in product(roles, parts * 2):
        if not any(is_confined(draft, x) for x in part):
            confine_classes(draft, role, part)
    draft.populations = [replace(p, boxed=is_boxed(draft, p)) for p in draft.populations]


def confine_from_below(draft: Draft, population: Population, members: list[sp.Symbol]) -> None:
    """Only where some rate divides by the total."""
    total, mu = population.total, population.mu
    if not any(draft.abbreviated(draft.rates[x]).has(total) for x in draft.model.infected if x in draft.rates):
        return
    rates = list(dict.fromkeys(population.deaths[x] for x in members if population.deaths[x] != 0))
    plainly_highest = (rate for rate in rates if all(draft.never_negative(rate - other) for other in rates))
    highest = next(plainly_highest, sp.Max(*rates))
    if total in draft.shrinks and draft.written(draft.shrinks[total]) == 1 + highest / mu:
        return
    k = draft.shrinks[total] = draft.define("k", 1 + highest / mu)
    floor = draft.healthy[total] / k
    slack = draft.slack(total - floor)
    spared = tuple((highest - population.deaths[x]) * x for x in members if population.deaths[x] != highest)
    draft.steps.append(Comparison("floor", (floor - total,), sp.Matrix([k * mu]), (spared,), (slack,)))
    draft.rewrites.insert(0, (total, floor + slack))


def confine_classes(draft: Draft, role: Side, group: list[sp.Symbol]) -> None:
    """Each of these healthy classes stays at or below its disease-free size; or, for a floor, at or above it."""
    rates = {x: draft.abbreviated(draft.rates[x]) for x in group}
    mates = [{y: form} for y, form in draft.rewrites if y in draft.rates and y not in group and form.has(*group)]
    step = next(filter(None, (comparison(draft, role, rates, mate) for mate in [{}, *mates])), None)
    if step:
        slacks = tuple(draft.slack(-function) for function in step.functions)
        draft.steps.append(replace(step, slacks=slacks))
        sign = -1 if role == "ceiling" else 1
        draft.rewrites += [(x, draft.healthy[x] + sign * slack) for x, slack in zip(group, slacks, strict=True)]


def is_confined(draft: Draft, x: sp.Symbol) -> bool:
    return any(slack in (draft.healthy[x] - x, x - draft.healthy[x]) for slack in draft.slacks.values())


def is_boxed(draft: Draft, population: Population) -> bool:
    healthy = [x for x in population.deaths if draft.healthy[x] != 0]
    return len(healthy) > 1 and all(draft.healthy[x] - x in draft.slacks.values() for x in healthy)


def comparison(
    draft: Draft, role: Literal["ceiling", "floor", "limit"], rates: Equations, mate: Equations
) -> Comparison | None:
    """Compare the compartments of `rates` with their equations made linear at the disease-free state.

    `mate` writes another class as its population less these, so that what it sends them counts as their own loss.
    """
    at_rest = {**draft.healthy, **dict.fromkeys(draft.slacks, sp.S.Zero)}
    matrix = -sp.Matrix([f.xreplace(mate) for f in rates.values()]).jacobian(list(rates)).xreplace(at_rest)
    if not is_m_matrix(draft, matrix):
        return None
    sign = -1 if role == "floor" else 1
    functions = sp.Matrix([sign * (x - draft.healthy[x]) for x in rates])
    rows = []
    for linear, f in zip(-matrix * functions, rates.values(), strict=True):
        row = remainder_terms(draft, linear - sign * f)
        if row is None:
            return None
        rows.append(tuple(row))
    return Comparison(role, tuple(functions), matrix, tuple(rows))


def remainder_terms(draft: Draft, remainder: sp.Expr) -> list[sp.Expr] | None:
    """The terms that are plainly not negative as they are, and the rest rewritten together."""
    moving = draft.moving
    parts = by_shape(terms(remainder, lambda bracket, _: bracket.has(*moving)), moving)
    parts = {shape: c for shape, c in parts.items() if not draft.vanishes(c)}
    plain = {shape: c for shape, c in parts.items() if not shape.is_Atom and draft.never_negative(c * shape)}
    rest = draft.as_terms(sp.Add(*(c * shape for shape, c in parts.items() if shape not in plain)))
    if rest is not None:
        return [*(c * shape for shape, c in plain.items()), *rest]
    return draft.as_terms(remainder) if plain else None


def is_m_matrix(draft: Draft, matrix: sp.Matrix) -> bool:
    inner = [matrix[block, block] for block in blocks(matrix.rows, matrix.todok())]
    if not all(small(block) and length(sp.Mul(*block.diagonal())) <= 10 * MAX_TERMS for block in inner):
        return False
    diagonal = [draft.positive(entry) for entry in matrix.diagonal()]  # each may want a condition
    return all(diagonal) and draft.signs.m_matrix(matrix.applyfunc(draft.written))


def dependent_groups(rates: Equations) -> list[list[sp.Symbol]]:
    """The compartments that depend on each other, each group after those on which it depends."""
    states = list(rates)
    links = [(i, j) for i, x in enumerate(states) for j, y in enumerate(states) if rates[x].has(y)]
    return [[states[i] for i in block] for block in blocks(len(states), links)] if states else []


def prove_the_rest_converges(draft: Draft) -> None:
    """Without infection the rest is linear and stable, all at once or group by group."""
    if not converges(draft, list(limiting_rates(draft))):
        for group in dependent_groups(limiting_rates(draft)):
            if not converges(draft, group):
                raise Obstacle("without infection, the other compartments settle at the disease-free state")


def limiting_rates(draft: Draft) -> Equations:
    """Of the compartments that have yet to settle. In a closed population, the first healthy class is the remainder."""
    remainders = {}
    for population in (population for population in draft.populations if population.mu == 0):
        first = next(x for x in population.deaths if draft.healthy[x] != 0)
        remainders[first] = draft.healthy[population.total] - sp.Add(*population.deaths) + first
    totals = {p.total: draft.written(p.total) for p in draft.populations}
    left = [x for x in draft.rates if x not in draft.settled and x not in remainders]
    rates = {x: draft.abbreviated(draft.rates[x]).xreplace(totals) for x in left}
    return {x: f.xreplace(remainders).xreplace(draft.settled) for x, f in rates.items()}


def converges(draft: Draft, group: Sequence[sp.Symbol]) -> bool:
    """With terms to spare, a comparison shows only x <= its disease-free size: enough if that is 0."""
    if not group:
        return True
    rates = limiting_rates(draft)
    step = comparison(draft, "limit", {x: rates[x] for x in group}, {})
    if step is None or (any(step.terms) and any(draft.healthy[x] != 0 for x in group)):
        return False
    draft.steps.append(step)
    draft.settled |= {x: draft.healthy[x] for x in group}
    return True
