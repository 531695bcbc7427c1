"""The search for a proof that every infection dies out if R0 < 1, whatever the start and the parameter values.

A bounded solution tends to its limit set, which is made of whole orbits. The proof shows, step by step, that this set
is the disease-free state alone: it lies in a region, each block of infected compartments is empty on it in turn, and
the limiting system leaves one point. The search only proposes; `verify.py` decides.
"""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from epiaudit.core.algebra import blocks, gradients
from epiaudit.core.model import Equations, Model, Values
from epiaudit.core.next_generation import next_generation
from epiaudit.proofs.bounds import (
    confine,
    confine_from_above,
    is_m_matrix,
    name_populations,
    prove_the_rest_converges,
    stay_bounded,
    stay_non_negative,
)
from epiaudit.proofs.branches import block_of, by_given_function, dies_out, enlarged
from epiaudit.proofs.draft import Draft, Obstacle, condition_for
from epiaudit.proofs.proof import Comparison, Condition, LaSalle, Premises, Proof, Step
from epiaudit.verify import Signs

MAX_STATES = 60
MAX_ROUNDS = 3  # of adding conditions


def prove(model: Model, system: Equations, values: Values) -> Proof | str:
    """The proof that needs least, for the model or a face of it; or else the step that could not be verified.

    A listed zero or a tie is used only if the proof gains by it, and a sign is assumed only if it holds at `values`.
    """
    if next_generation(model).dfe.implicit or len(system) > MAX_STATES:
        return "the disease-free state has a formula" if len(system) <= MAX_STATES else "so large a model dies out"
    ties = available_ties(model, system, values)
    best = with_conditions(model, system, values, {})
    if not ties or shortcomings(best) == (0, 0, 0):
        return best
    tied = with_conditions(model, system, values, ties)
    if shortcomings(tied) >= shortcomings(best):
        return best
    for p in list(ties) if len(ties) > 1 else ():
        fewer = {q: tie for q, tie in ties.items() if q != p}
        attempt = with_conditions(model, system, values, fewer)
        if shortcomings(attempt) <= shortcomings(tied):
            ties, tied = fewer, attempt
    return tied


def shortcomings(proof: Proof | str) -> tuple[int, int, int]:
    return (1, 0, 0) if isinstance(proof, str) else (0, proof.enlarges, len(proof.assumes))


def parameters_of(system: Equations) -> list[sp.Symbol]:
    return sorted(sp.Tuple(*system.values()).free_symbols - system.keys(), key=str)


def available_ties(model: Model, system: Equations, values: Values) -> Equations:
    used = parameters_of(system)
    zeros = {p: sp.S.Zero for p in used if values[p.name] == 0}
    ties = {p: sp.nsimplify(model.ties[p.name], rational=True) for p in used if p.name in model.ties}
    return {p: tie.xreplace(zeros) for p, tie in ties.items()} | zeros


def stated_premises(model: Model, system: Equations, values: Values, ties: Equations) -> Premises:
    """What the model says of its parameters. One that is listed as 0, and not tied to it, may be 0 or positive."""
    free = [p for p in parameters_of(system) if p not in ties]
    zeros = tuple(p for p in free if values[p.name] == 0)
    shares = [p for p in free if p.name in model.fractions]
    fractions = tuple(Condition(p, "<" if p in zeros else "<=", sp.S.One) for p in shares)
    premises = Premises(fractions, (), ties, zeros)
    for margin, strict in stated_margins(model):
        condition = condition_for(margin.xreplace(ties), strict, premises, Signs(zeros))
        if condition and condition.margin.free_symbols <= set(free) and condition not in premises.stated:
            premises = replace(premises, stated=(condition, *premises.stated))
    return premises


def stated_margins(model: Model) -> list[tuple[sp.Expr, bool]]:
    """What is not negative, by a sum of shares or by a condition; and whether it is positive."""
    sums = [(rest, False) for rest in model.complements if len(rest.free_symbols) > 1]
    return sums + [(c.gts - c.lts, c.rel_op in ("<", ">")) for c in model.conditions if c.rel_op not in ("==", "!=")]


def with_conditions(model: Model, system: Equations, values: Values, ties: Equations) -> Proof | str:
    """Argue; if that fails, again with the signs that it lacked. Then drop each of those that it can do without."""
    premises = stated_premises(model, system, values, ties)
    draft = Draft(model, system, values, premises)
    outcome = obstacle = attempt(draft)
    for _ in range(MAX_ROUNDS):
        if isinstance(outcome, Proof) or not draft.wanted:
            break
        premises = granted(premises, draft.wanted)
        draft = Draft(model, system, values, premises)
        outcome = attempt(draft)
    if isinstance(outcome, str):
        return obstacle
    for condition in premises.needed if len(premises.needed) > 1 else ():
        fewer = replace(outcome.premises, needed=tuple(c for c in outcome.premises.needed if c != condition))
        weaker = attempt(Draft(model, system, values, fewer))
        outcome = weaker if isinstance(weaker, Proof) and weaker.enlarges <= outcome.enlarges else outcome
    return outcome


def granted(premises: Premises, wanted: list[Condition]) -> Premises:
    """With the first of the wanted conditions on each parameter."""
    first = {condition.parameter: condition for condition in reversed(wanted)}
    return replace(premises, needed=(*premises.needed, *reversed(first.values())))


def attempt(draft: Draft, empty_infected: Callable[[Draft, Equations], None] | None = None) -> Proof | str:
    try:
        return argue(draft, empty_infected or block_by_block)
    except Obstacle as obstacle:
        return str(obstacle)


def argue(draft: Draft, empty_infected: Callable[[Draft, Equations], None]) -> Proof:
    model, ngm = draft.model, next_generation(draft.model)
    absent = {x: sp.S.Zero for x in model.states if x not in draft.rates}
    given = {**draft.premises.ties, **absent}
    dfe = {x: ngm.dfe.formulas[x].xreplace(given) for x in draft.rates}
    new = {x: rate.xreplace(given) for x, rate in ngm.new_infections.items() if x in draft.rates}
    name_populations(draft, dfe)
    stay_non_negative(draft)
    bounded = stay_bounded(draft)
    empty_infected(draft, new)
    prove_the_rest_converges(draft)
    steps = needed_steps(draft.steps)
    return Proof(
        premises=draft.premises,
        rates=draft.rates,
        occupied=tuple(x for x in draft.rates if x not in draft.signs.may_vanish),
        new_infections=new,
        dfe=dfe,
        definitions=needed_definitions(draft.definitions, steps, draft.healthy),
        sizes=draft.healthy,
        populations=draft.populations,
        bounded=bounded,
        steps=steps,
    )


def block_by_block(draft: Draft, new: Equations) -> None:
    left = infected_blocks(draft, new)
    while left:
        confine(draft)
        step = next_to_die_out(draft, left, new)
        draft.steps.append(step)
        draft.settled |= dict.fromkeys(step.blocks[0].states, sp.S.Zero)
        left.remove(step.blocks[0].states)


def infected_blocks(draft: Draft, new: Equations) -> list[tuple[sp.Symbol, ...]]:
    """The infected compartments that feed each other to first order, if the next generation method applies."""
    whole = block_of(draft, [x for x in draft.model.infected if x in draft.rates], new)
    signs = [draft.as_terms(entry) is not None for entry in whole.f.values()]
    if not (is_m_matrix(draft, whole.v) and all(signs)):
        raise Obstacle("`F` is non-negative and `V` is a non-singular M-matrix")
    links = [*whole.f.todok(), *whole.v.todok()]
    return [tuple(whole.states[i] for i in block) for block in blocks(len(whole.states), links)]


def next_to_die_out(draft: Draft, left: list[tuple[sp.Symbol, ...]], new: Equations) -> Step:
    """Of the blocks that nothing feeds any more, one that dies out as it is; or else with its F enlarged."""
    unfed = [block_of(draft, states, new) for states in left if not is_fed(draft, states)]
    for block in unfed:
        if step := dies_out(draft, block, new):
            return step
    for block in unfed:
        larger = enlarged(draft, block, new)
        if larger and (step := dies_out(draft, larger, new)):
            return step
    draft.settled |= {x: sp.S.Zero for states in left for x in states}
    prove_the_rest_converges(draft)  # if that would fail as well, it is the plainer obstacle
    raise Obstacle("there are never more new infections than `F` gives")


def is_fed(draft: Draft, states: tuple[sp.Symbol, ...]) -> bool:
    empty = dict.fromkeys(states, sp.S.Zero)
    return any(sp.expand(draft.abbreviated(draft.rates[x]).xreplace(empty)) != 0 for x in states)


def needed_steps(steps: list[Step]) -> list[Step]:
    """Without the bounds whose slack no later step uses."""
    kept: list[Step] = []
    used: set[sp.Symbol] = set()
    for step in reversed(steps):
        if isinstance(step, LaSalle) or not step.slacks or not used.isdisjoint(step.slacks):
            kept.insert(0, step)
            used |= symbols_of(step)
    return kept


def needed_definitions(definitions: Equations, steps: list[Step], healthy: Equations) -> Equations:
    used = sp.Tuple(*healthy, *healthy.values()).free_symbols.union(*map(symbols_of, steps))
    for name in reversed(list(definitions)):
        used |= definitions[name].free_symbols if name in used else set()
    return {name: meaning for name, meaning in definitions.items() if name in used}


def symbols_of(step: Step) -> set[sp.Symbol]:
    factors = [k for block in step.blocks for k in block.factors.values()]
    if isinstance(step, Comparison):
        return sp.Tuple(*step.functions, *step.matrix, *step.terms, *factors).free_symbols
    return sp.Tuple(step.function, *step.terms, *step.gaps.values(), *factors).free_symbols


def never_rises(model: Model, system: Equations, function: sp.Expr) -> Proof | None:
    """A proof of dying out by this very function, which must be linear in the infected; None if none is found.

    It uses only that no population or healthy class exceeds its disease-free size, and no sign beyond the model's own.
    So the function never rises on all of that region, wherever R0 < 1.
    """
    ties = available_ties(model, system, model.values)
    weights = gradients([function.xreplace(ties)], system)[0]
    linear = all(x in model.infected and not weight.has(*system) for x, weight in weights.items())
    if not linear or next_generation(model).dfe.implicit or len(system) > MAX_STATES:
        return None

    def all_at_once(draft: Draft, new: Equations) -> None:
        parts = [block_of(draft, states, new) for states in infected_blocks(draft, new)]
        confine_from_above(draft)
        step = by_given_function(draft, parts, new, weights)
        if step is None:
            raise Obstacle("the function never rises")
        draft.steps.append(step)
        draft.settled |= dict.fromkeys(step.reasons, sp.S.Zero)

    draft = Draft(
        model, without_counters(model, system), model.values, stated_premises(model, system, model.values, ties)
    )
    proof = attempt(draft, all_at_once)
    return None if isinstance(proof, str) else proof


def without_counters(model: Model, system: Equations) -> Equations:
    """A compartment on which no equation depends only keeps count, and need not settle."""
    used = sp.Tuple(*system.values(), *model.infected).free_symbols
    return {x: f for x, f in system.items() if x in used}
