"""What a claim is about, decided once: the model and the values that its `branches`, `fixed` and `given` speak of.

A check gets the paper that `scoped` returns, and nothing else. There the other diseases are gone, each held parameter
has a tie, and the conditions are the model's own. Every search over values honours those, so none can reach outside.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from epiaudit.core.admissible import admissible_near, shares_fit, with_ties
from epiaudit.core.disease_free import disease_free
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model, moved_from
from epiaudit.core.next_generation import next_generation
from epiaudit.paper.conditions import R0
from epiaudit.paper.contents import Claim, Narrowing, Paper, Quantity
from epiaudit.paper.sub_model import put_in, with_only

Ties = Mapping[str, sp.Expr]


def scoped(paper: Paper, key: str, theorem: bool = False) -> Paper:
    """The paper as the claim `key` sees it. For a `theorem`, what is held is also put into the equations."""
    claim = paper.claim(key)
    zeros = _zeros(paper, key, theorem)
    if not (claim.branches or claim.fixed or claim.given or zeros):
        return paper
    try:
        inside = _narrowed(
            paper, claim.branches, tuple(claim.fixed.items()), zeros, tuple(claim.given.items()), theorem
        )
        _require_present(claim, inside.scope.absent)
    except PaperError as error:
        raise PaperError(f"claims.{key}: {error}") from None
    return inside


def _zeros(paper: Paper, key: str, theorem: bool) -> tuple[str, ...]:
    """A parameter listed as 0 is switched off on purpose. Only a formula or a condition that names it frees it."""
    claim = paper.claim(key)
    listed = [name for name, value in paper.values.items() if value == 0 and name not in paper.assumed]
    if not listed:
        return ()
    naming = [relation for chain in claim.given.values() for relation in chain]
    naming += [] if theorem else printed_formulas(paper, key)
    free = {*claim.fixed, *map(str, sp.Tuple(*naming).free_symbols)}
    if paper.control and (key == "controlled-balance" or free & set(map(str, paper.control.costates.values()))):
        free |= set(
            map(str, paper.control.bounds)
        )  # a parameter that is also a control varies in its optimality system
    return tuple(name for name in listed if name not in free)


def printed_formulas(paper: Paper, key: str) -> list[sp.Expr]:
    claim, printed = paper.claim(key), paper.printed
    of_the_file = {
        "dfe": [*printed.dfe.values(), *paper.model.declared_dfe.values()],
        "balance": [*printed.totals.values()],
    }
    entries = [entry for matrix in claim.matrices.values() for entry in matrix.values()]
    everything = [*of_the_file.get(key, ()), *claim.formulas.values(), *entries]
    return [formula for formula in everything if isinstance(formula, sp.Expr)]


@lru_cache(maxsize=32)  # claims of one scope share its model, and so the symbolic work on it
def _narrowed(
    paper: Paper,
    branches: tuple[str, ...],
    fixed: tuple[tuple[str, sp.Expr], ...],
    zeros: tuple[str, ...],
    given: tuple[tuple[str, tuple[sp.Rel, ...]], ...],
    theorem: bool,
) -> Paper:
    inside = with_only(paper, branches) if branches else paper
    absent = [x for x in paper.model.states if x not in inside.model.states]
    relations = [relation.xreplace(dict.fromkeys(absent, sp.S.Zero)) for _, chain in given for relation in chain]
    equalities, conditions = _parted(inside.model, relations)
    held = dict.fromkeys(zeros, sp.S.Zero) | dict(fixed) | equalities
    inside = _holding(inside, held)
    if theorem and held:
        inside = _with_held_put_in(inside, held, insist=bool(fixed or equalities))
    at_listed = inside.values
    inside = _assuming(inside, conditions)
    scope = Narrowing(
        listed=paper.values,
        branches=branches,
        fixed=dict(fixed),
        zeros=zeros,
        given=tuple(text for text, _ in given),
        absent=tuple(map(str, absent)),
        holds_as_listed=not moved_from(at_listed, inside.values),
    )
    return replace(inside, scope=scope)


def _parted(model: Model, relations: list[sp.Rel]) -> tuple[dict[str, sp.Expr], list[sp.Rel]]:
    """An equality with a parameter alone on one side holds that parameter, as `fixed` does. The rest are conditions."""
    equalities, conditions = {}, []
    for relation in relations:
        sides = relation.args if isinstance(relation, sp.Eq) else ()
        alone = [side for side in sides if str(side) in model.values and str(side) not in equalities]
        others = [side for side in sides if alone and side is not alone[0]]
        if others and {str(name) for name in others[0].free_symbols} <= model.values.keys() - {str(alone[0])}:
            equalities[str(alone[0])] = others[0]
        else:
            conditions.append(relation)
    return equalities, conditions


def _holding(paper: Paper, held: Ties) -> Paper:
    if not held:
        return paper
    if controls := sorted(held.keys() - paper.values.keys()):
        raise PaperError(
            f"it cannot fix the control {controls[0]}, which is no parameter of the model that it is about"
        )
    model = replace(paper.model, ties=_ties(paper.model, held))
    values = with_ties(model, paper.values)
    if not shares_fit(model, values) or min(values.values()) < 0:
        raise PaperError("with the values that it holds, a parameter is negative or a fraction exceeds 1")
    moved = moved_from(paper.values, values)
    settled = {name: Quantity(values[name], meaning=paper.quantities[name].meaning) for name in (*held, *moved)}
    return replace(paper, model=model, quantities={**paper.quantities, **settled})


def _ties(model: Model, held: Ties) -> dict[str, sp.Expr]:
    """Every tie, in the parameters that stay free. Holding q, where q = 1 - p, holds p."""
    ties = {**model.ties, **held}
    for name in held.keys() & model.ties.keys():
        sources = [source for source in model.ties[name].free_symbols if source.name not in ties]
        if sources:
            source = max(sources, key=str)
            ties[source.name] = sp.solve(model.ties[name] - held[name], source)[0]
    for _ in range(len(ties) + 1):
        by_symbol = {sp.Symbol(name, positive=True): tie for name, tie in ties.items()}
        if not any(tie.has(*by_symbol) for tie in ties.values()):
            return ties
        ties = {name: tie.xreplace(by_symbol) for name, tie in ties.items()}
    raise PaperError(f"{', '.join(held)} are fixed in terms of each other")


def _with_held_put_in(paper: Paper, held: Ties, insist: bool) -> Paper:
    """Listed zeros that leave no infection, such as a transmission rate of 0, are only held."""
    model = put_in(paper.model, {sp.Symbol(name, positive=True): paper.model.ties[name] for name in held})
    try:
        next_generation(model)
    except PaperError as error:
        if insist:
            raise PaperError(f"with {', '.join(held)} fixed, {error}") from None
        return paper
    return replace(paper, model=model)


def _assuming(paper: Paper, relations: list[sp.Rel]) -> Paper:
    """Where the listed values break a condition, they are moved until they meet it."""
    if not relations:
        return paper
    conditions = [_in_parameters(paper.model, relation) for relation in relations]
    model = replace(paper.model, conditions=tuple(c for c in conditions if c is not sp.true))
    values = None if sp.false in conditions else admissible_near(model, paper.values)
    if values is None:
        raise PaperError("a search finds no values that satisfy all that it is given, with what it holds fixed")
    return replace(paper, model=model).with_values(moved_from(paper.values, values))


def _in_parameters(model: Model, relation: sp.Basic) -> sp.Basic:
    """A compartment stands for its disease-free size, and R0 for the model's."""
    meanings: dict[sp.Symbol, sp.Expr | None] = {}
    if relation.has(*model.states):
        meanings |= disease_free(model).formulas
    if relation.has(R0):
        meanings[R0] = next_generation(model).r0
        if meanings[R0] is None:
            raise PaperError("a condition names R0, which has no formula in this model")
    relation = relation.xreplace(meanings)
    if lacking := sorted(name for name in map(str, relation.free_symbols) if name not in model.values):
        raise PaperError(f"a condition names {', '.join(lacking)}, which the parameters do not give")
    return relation


def _require_present(claim: Claim, absent: tuple[str, ...]) -> None:
    named = {x for matrix in claim.matrices.values() for place in matrix for x in place}
    named |= {claim.effect.watch} if claim.effect else set()
    if outside := sorted(named & set(absent)):
        raise PaperError(f"it names {', '.join(outside)}, which its branches leave out")
