"""The search for a counterexample to dying out: values below the threshold, with a stable endemic state."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, product

import sympy as sp

from epiaudit.core.algebra import gradients, tidy
from epiaudit.core.errors import SolverError
from epiaudit.core.model import Equations, Model, Values, moved_from, rounded
from epiaudit.core.next_generation import UNSTABLE, Branch, next_generation, side
from epiaudit.core.numeric import evaluate_all
from epiaudit.endemic.equilibria import Equilibrium, all_endemic_states, search
from epiaudit.endemic.parameter_space import admissible, moved, scattered
from epiaudit.endemic.term_table import support
from epiaudit.paper.certificates import Fact, counterexample, model_certificate, refusal
from epiaudit.populations.membership import populations, with_heirs

COLLAPSE = 0.1  # of a population without disease; a state with less is called a collapse
NEAR = 0.98  # the reproduction number at which a search looks first
PLAINER = (0.5, 0.8, 0.9)  # those that it prefers


@dataclass(frozen=True)
class Counterexample:
    """Values below the threshold with a stable endemic state. It counts once verify.py has confirmed both."""

    changed: dict[str, float]  # from the given values
    r0: float
    equilibrium: Equilibrium
    left: float  # the share of its disease-free size that is left of the population that suffers most
    fact: Fact
    collapse: "Counterexample | None" = None  # the one at the given death rates, if that is a collapse


@dataclass(frozen=True)
class Question:
    """Can infection persist in `system` while all its `branches` are below 1? A listed zero stays 0."""

    model: Model
    values: Values
    disease: str
    system: Equations
    branches: Sequence[Branch]
    enough: Sequence[sp.Expr] = ()  # where all of these are positive, a proof has answered no


def at_given_values(question: Question) -> Counterexample | None:
    """By the search that lists the endemic states in the report, so that the two cannot disagree."""
    dfe_point = below_threshold(question, question.values)
    if dfe_point is None:
        return None
    with suppress(SolverError):
        return first_confirmed(question, proposals(question, dfe_point, all_endemic_states(question.model, dfe_point)))
    return None


def at_other_values(question: Question, suspects: Sequence[Branch]) -> Counterexample | None:
    """With some of the `suspects` just below 1. A counterexample in which the population survives is preferred."""
    groups = [[branch] for branch in suspects[:4]] + ([list(suspects)] if len(suspects) > 1 else [])
    budget = 1000 // len(question.model.states) // len(groups)
    tries = [(point, group, NEAR) for point, group in product(candidates(question, suspects, budget), groups)]
    tries += [(question.values, group, level) for level, group in product((0.995, 0.999), groups)]
    for point, group, level in tries:
        near = at_level(question, point, group, level)
        if not near:
            continue
        plainer = (found for level in (0, *PLAINER) for found in at_level(question, point, group, level))
        if found := first_confirmed(question, chain(plainer, near)):
            return found
    return None


def without_collapse(question: Question, found: Counterexample) -> Counterexample:
    """`found`, or, if it is a collapse, one that is none: with the lowest death rate that halving finds."""
    if found.left >= COLLAPSE:
        return found
    point, state = {**question.values, **found.changed}, found.equilibrium.state
    group = [branch for branch in question.branches if any(state[x.name] for x in branch.states)]
    deadly = [name for name in death_parameters(question.model, state) if name in movable(question, group)]
    mildest_first: list[Counterexample] = []
    for halvings in range(1, 15) if deadly else ():
        milder = {name: rounded(point[name] / 2**halvings, 2) for name in deadly}
        others = at_level(question, point | milder, group, NEAR)
        if not others:
            break
        mildest_first = others + mildest_first
    mildest = first_confirmed(question, mildest_first)
    if mildest is None or mildest.left < COLLAPSE:
        return found
    return replace(mildest, collapse=found) if found.changed.keys().isdisjoint(deadly) else mildest


def death_parameters(model: Model, state: Values) -> list[str]:
    """Those by which the infected in `state` leave their population faster than the healthy."""
    names: set[str] = set()
    for members in populations(model):
        net = sp.expand(sp.Add(*(model.rhs[x] for x in members)))
        slopes = gradients([net], members)[0]
        natural = next((slopes.get(x, 0) for x in members if x not in model.infected), 0)
        for x in (x for x in members if x in model.infected and state[x.name]):
            names |= {p.name for p in tidy(sp.sympify(natural - slopes.get(x, 0))).free_symbols}
    return sorted(names & model.values.keys())


def movable(question: Question, suspects: Sequence[Branch]) -> list[str]:
    """The parameters that act where only the suspects are present, but for those listed as 0."""
    model, values = question.model, question.values
    others = {x for branch in question.branches if branch not in suspects for x in branch.states}
    empty = dict.fromkeys(others, sp.S.Zero)
    used = sp.Tuple(*(f.xreplace(empty) for x, f in question.system.items() if x not in others)).free_symbols
    return [name for name in sorted(map(str, used)) if name in model.values and values[name] and name not in model.ties]


def candidates(question: Question, suspects: Sequence[Branch], budget: int) -> Iterator[Values]:
    """Values to try, the plainest first: the given ones, then one parameter changed at a time, then all."""
    values, names = question.values, movable(question, suspects)
    yield values
    for scale, name in islice(product((10, 0.1, 100, 0.01), names), budget):
        yield {**values, name: rounded(values[name] * scale, 2)}
    for point in islice(scattered(question.model, values, 4 + min(30, budget)), 4, None):
        yield {**values, **{name: point[name] for name in names}}


def at_level(question: Question, point: Values, group: Sequence[Branch], level: float) -> list[Counterexample]:
    """With transmission set to put the `group` at `level`, and any other branch below it. Level 0 moves nothing."""
    model = question.model
    with suppress(SolverError):
        spreading = [branch for branch in question.branches if side(branch.value(point)) >= 0]
        targets = dict.fromkeys(spreading, level / 2) | dict.fromkeys(group, level)
        dfe_point = below_threshold(question, moved(model, point, targets) if level else point)
        if dfe_point is None:
            return []
        cases = {x for branch in group for x in branch.states}
        uninfected = question.system.keys() - set(model.infected)  # some, like antibodies, can be empty or not
        supports = [support(model, dfe_point, seeds) for seeds in (cases, cases | uninfected)]
        distinct = {inside.tobytes(): inside for inside in supports}.values()
        return proposals(question, dfe_point, [e for inside in distinct for e in search(model, dfe_point, inside, 6)])
    return []


def below_threshold(question: Question, point: Values) -> Values | None:
    """`point` with its disease-free state, if the question is about such values, and is open there."""
    if any(point[name] != 0 for name in question.model.values if question.values[name] == 0):
        return None
    dfe_point = admissible(question.model, point)
    if dfe_point is None or is_answered(question, dfe_point) or has_wrong_signs(question, dfe_point):
        return None
    return None if any(side(branch.value(dfe_point)) >= 0 for branch in question.branches) else dfe_point


def has_wrong_signs(question: Question, dfe_point: Values) -> bool:
    """In F or V. Then R0 is no threshold, and verify.py would refuse whatever we found."""
    blocks = question.branches if question.disease else [next_generation(question.model)]
    return any(block.faults(dfe_point).keys() - {UNSTABLE} for block in blocks)


def is_answered(question: Question, point: Values) -> bool:
    return bool(question.enough) and bool((evaluate_all(question.enough, point) > 0).all())


def proposals(question: Question, dfe_point: Values, equilibria: Sequence[Equilibrium]) -> list[Counterexample]:
    """One for each of the `equilibria` that is endemic and stable in the question's system."""
    model = question.model
    proposed = []
    cases = ", ".join(x.name for x in model.infected if x in question.system) if question.disease else ""
    for found in equilibria:
        occupied = [x for x in model.states if found.state.get(x.name)]
        if found.growth_within >= 0 or set(occupied).isdisjoint(model.infected) or set(occupied) - {*question.system}:
            continue
        changed = moved_from(question.values, dfe_point)
        stable = f"growth({', '.join(map(str, occupied))}) {'<=' if model.declared_dfe else '<'} 0"
        values = {name: dfe_point[name] for name in model.values}
        fact = counterexample(f"R0({cases}) >= 1", premises=[stable], values=values, endemic=found.state)
        r0 = max(branch.value(dfe_point) for branch in question.branches)
        proposed.append(Counterexample(changed, r0, found, least_share(model, dfe_point, found.state), fact))
    return proposed


def first_confirmed(question: Question, proposed: Iterable[Counterexample]) -> Counterexample | None:
    """To confirm one takes far longer than to find it, so they come in the order in which we want them."""
    for found in proposed:
        if not refusal(model_certificate(question.model, [found.fact], question.disease)):
            return found
    return None


def least_share(model: Model, dfe_point: Values, state: Values) -> float:
    """What is left of the population of hosts or vectors that suffers most, the infected among them included."""
    groups = [with_heirs(model, members) for members in populations(model)]
    hosts = [group for group in groups if not set(group).isdisjoint(model.infected)]
    sizes = [[sum(point.get(x.name, 0) for x in group) for point in (state, dfe_point)] for group in hosts]
    return min((now / before for now, before in sizes if before > 0), default=1.0)
