"""A proof that infection dies out, as data: what it assumes, and its steps. `verify.py` decides whether it is one."""

from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from epiaudit.core.expressions import to_text
from epiaudit.core.model import Equations


@dataclass(frozen=True)
class Condition:
    """A parameter stays on one side of a limit."""

    parameter: sp.Symbol
    order: str  # <, <=, > or >=
    limit: sp.Expr

    @property
    def margin(self) -> sp.Expr:
        return self.parameter - self.limit if self.order.startswith(">") else self.limit - self.parameter

    def __str__(self) -> str:
        return f"{self.parameter} {self.order} {to_text(self.limit)}"


@dataclass(frozen=True)
class Premises:
    """The values that a proof is about. Parameters that it does not name are positive."""

    stated: tuple[Condition, ...] = ()  # by the model itself, such as that a fraction is at most 1
    needed: tuple[Condition, ...] = ()  # by the proof
    ties: Equations = field(default_factory=dict)  # needed as well: a listed zero, or q = 1 - p
    may_be_zero: tuple[sp.Symbol, ...] = ()

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.needed + self.stated


@dataclass(frozen=True)
class Bounded:
    """A weighted total that cannot rise while a member is above its ceiling."""

    weights: Equations
    ceilings: Equations
    size: sp.Expr | None = None  # of a closed population, whose total never changes


@dataclass(frozen=True)
class Population:
    """A total N with dN/dt = mu (size - N) - the sum of deaths[x] x."""

    total: sp.Symbol
    size: sp.Expr
    mu: sp.Expr
    deaths: Equations  # for each member
    boxed: bool = False  # it has several healthy classes, and each stays at or below its own disease-free size


@dataclass(frozen=True)
class Block:
    """Infected compartments that feed each other, with their part of F and V."""

    states: tuple[sp.Symbol, ...]
    f: sp.Matrix
    v: sp.Matrix
    factors: Equations  # by which rows of F are enlarged, to bound the new infections; mostly there are none

    @property
    def enlarged(self) -> sp.Matrix:
        return sp.diag(*(self.factors.get(x, 1) for x in self.states)) * self.f

    def entry(self) -> dict[str, Any]:
        return {"states": texts(self.states), "factors": texts(self.factors)}


@dataclass(frozen=True)
class Comparison:
    """dW/dt = -M W - terms, for a non-singular M-matrix M. So W <= 0 in the long run; without terms, W = 0."""

    role: Literal["ceiling", "floor", "infection", "limit"]
    functions: tuple[sp.Expr, ...]
    matrix: sp.Matrix
    terms: tuple[tuple[sp.Expr, ...], ...]  # for each function; none is negative
    slacks: tuple[sp.Symbol, ...] = ()  # the names by which later steps call -W
    blocks: tuple[Block, ...] = ()  # the one whose compartments are W, and whose V - F is M

    def entry(self) -> dict[str, Any]:
        entry = {"kind": "comparison", "terms": texts(self.terms)}
        if self.blocks:
            return entry | {"branch": self.blocks[0].entry()}
        return entry | texts({"functions": self.functions, "matrix": self.matrix.tolist(), "slacks": self.slacks})


@dataclass(frozen=True)
class LaSalle:
    """dL/dt = -terms, and no orbit on which the terms stay 0 has anyone in the blocks."""

    function: sp.Expr
    terms: tuple[sp.Expr, ...]
    blocks: tuple[Block, ...]
    gaps: Equations  # for each block, the name and the formula of det(I - F V^-1)
    reasons: Equations  # why each compartment is empty on such an orbit: a term, or the compartment that it would fill

    def entry(self) -> dict[str, Any]:
        branches = [b.entry() | {"gap": texts(gap)} for b, gap in zip(self.blocks, self.gaps.items(), strict=True)]
        return {"kind": "lasalle", "function": texts(self.function), "branches": branches, "terms": texts(self.terms)}


Step = Comparison | LaSalle


@dataclass(frozen=True)
class Proof:
    premises: Premises
    rates: Equations  # of every compartment that the proof speaks of
    occupied: tuple[sp.Symbol, ...]  # those that are never empty in the long run
    new_infections: Equations
    dfe: Equations
    definitions: Equations  # the abbreviations in the steps
    sizes: Equations  # of each compartment and total at the disease-free state, as the steps write it
    populations: list[Population]
    bounded: list[Bounded]
    steps: list[Step]

    @property
    def order(self) -> list[tuple[tuple[sp.Symbol, ...], Equations]]:
        """Each block as it dies out, with the factors that its rows of F need."""
        blocks = [block for step in self.steps for block in step.blocks]
        return [(b.states, {x: written_out(k, self.definitions) for x, k in b.factors.items()}) for b in blocks]

    @property
    def assumes(self) -> list[sp.Expr]:
        """What must not be negative, beyond what the model states."""
        return [condition.margin for condition in self.premises.needed]

    @property
    def closed(self) -> list[Bounded]:
        """The populations whose size only the declared disease-free state fixes."""
        return [total for total in self.bounded if total.size is not None]

    @property
    def enlarges(self) -> bool:
        """Does it need some branch to be below a limit that is less than 1?"""
        return any(factors for _, factors in self.order)

    @property
    def conditional(self) -> bool:
        return bool(self.premises.needed or self.premises.ties or self.closed or self.enlarges)

    @property
    def fact(self) -> dict[str, Any]:
        """The proof as `verify.py` reads it."""
        totals = [
            {"weights": t.weights, "ceilings": t.ceilings} | ({} if t.size is None else {"size": t.size})
            for t in self.bounded
        ]
        parts = {
            "ties": self.premises.ties,
            "may_be_zero": self.premises.may_be_zero,
            "assumes": [(c.parameter, c.order, c.limit) for c in self.premises.conditions],
            "definitions": self.definitions,
            "dfe": {x: size for x, size in self.dfe.items() if size != 0},
            "new_infections": self.new_infections,
            "bounded": totals,
        }
        steps = [step.entry() for step in self.steps]
        return {"kind": "dies-out", "conditional": self.conditional, **texts(parts), "steps": steps}


def written_out(expr: sp.Expr, definitions: Equations) -> sp.Expr:
    while not expr.free_symbols.isdisjoint(definitions):
        expr = expr.xreplace(definitions)
    return expr


def texts(part: Any) -> Any:
    """The same lists and tables, with each expression as text."""
    if isinstance(part, dict):
        return {str(key): texts(value) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return [texts(item) for item in part]
    return part if isinstance(part, str) else to_text(sp.sympify(part))
