"""What one paper prints: its model, its values and its claims."""

from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import sympy as sp

from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.core.model import Equations, Model, moved_from
from epiaudit.paper.control import Control, refuse_control

T = TypeVar("T")
Indices = Mapping[str, Decimal | str]  # a printed index, or only its sign: "+" or "-"
Entries = Mapping[tuple[str, str], sp.Expr | None]  # by row and column; absent is zero and None is unreadable


@dataclass(frozen=True)
class Quantity:
    """A parameter, an initial value, the horizon or a choice of ours, with its provenance."""

    value: float
    source: str = ""
    assumed: str = ""  # why we had to choose it
    range: tuple[float, float] | None = None
    meaning: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Effect:
    """The claim that raising `vary` through `levels` moves `watch` "up" or "down", or has "none" effect."""

    vary: str
    levels: tuple[float, ...]
    watch: str
    direction: str


@dataclass(frozen=True)
class Lyapunov:
    """A printed Lyapunov function, for the "endemic" equilibrium or the "dfe"."""

    at: str
    function: sp.Expr  # with the definitions written out
    written: sp.Expr
    stars: Equations  # compartment -> the symbol for its size at that equilibrium


def _in_either_order(cls: type[T]) -> type[T]:
    """Two orders of a Claim's arguments are released. The earlier lacks `fixed` and `given`.

    There the thirteenth is `conclusion`, a text; in the later one it is `fixed`, a mapping.
    """
    initialise = cls.__init__

    @wraps(initialise)
    def either(self: T, *arguments: Any, **named: Any) -> None:
        if len(arguments) > 12 and isinstance(arguments[12], str):
            arguments = (*arguments[:12], named.pop("fixed", {}), named.pop("given", {}), *arguments[12:])
        initialise(self, *arguments, **named)

    cls.__init__ = either  # type: ignore[method-assign, assignment]
    return cls


@_in_either_order
@dataclass(frozen=True)
class Claim:
    """One printed statement, with its `formulas`, `numbers` or `matrices`; its key is the id of its finding."""

    title: str = ""
    where: str = ""
    says: str = ""
    formulas: Mapping[str, sp.Expr] = field(default_factory=dict)  # with the definitions written out
    written: Mapping[str, sp.Expr] = field(default_factory=dict)  # the same, as printed
    matrices: Mapping[str, Entries] = field(default_factory=dict)
    numbers: Indices = field(default_factory=dict)
    effect: Effect | None = None
    uncheckable: str = ""
    slip: str = ""  # the kind of slip, should the claim fail
    plainly: str = ""  # what that failure means, in words without numbers
    branches: tuple[str, ...] = ()  # its scope: the model with only these diseases,
    fixed: Mapping[str, sp.Expr] = field(default_factory=dict)  # with these parameters held,
    given: Mapping[str, tuple[sp.Rel, ...]] = field(default_factory=dict)  # under these conditions, by their text
    conclusion: str = ""  # the paper's conclusion that falls with it, and where that stands
    follows: str = ""  # the claim whose error this one only repeats
    advice: bool = False  # it is stated in general, so it must hold at every value that the paper leaves out
    finds: str = ""  # the wording of what a chapter measures, with {name} for each number
    holds: str = ""  # and what to add if the claim holds,
    fails: str = ""  # if it is discrepant,
    gap: str = ""  # or if it is unproven
    example: Mapping[str, float] = field(default_factory=dict)  # values to try first, for a counterexample
    partial: bool = False  # an entry that its matrices leave out is unreadable, not zero
    steps: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of a proof: name -> (step, how we test it)
    kind: str = ""  # names the check; without it, the id and the content choose
    lyapunov: Lyapunov | None = None  # from its `at` and `function`
    direction: str = ""  # of a bifurcation: "forward" or "backward"
    best: str = ""  # the strategy that a ranking puts first,
    by: str = ""  # by "objective" or by "icer"
    samples: int = 0  # behind a table of rank correlations, if the paper says
    keys: tuple[str, ...] = ()  # those that the file gives it, such as "says" and "formulas.R"
    remark: bool = False  # the paper does not clearly make it, so our check of it is no verdict


@dataclass(frozen=True)
class Narrowing:
    """What a paper was narrowed to, for one claim."""

    listed: Mapping[str, float] = field(default_factory=dict)  # the parameter values before that
    branches: tuple[str, ...] = ()  # empty for the whole model
    fixed: Mapping[str, sp.Expr] = field(default_factory=dict)  # by the claim
    zeros: tuple[str, ...] = ()  # held because they are listed as 0
    given: tuple[str, ...] = ()  # as typed
    absent: tuple[str, ...] = ()  # the compartments that are left out
    holds_as_listed: bool = True  # or else the paper's values were moved until they met the conditions


PRINTED_IDS = ("r0", "r0-value", "sensitivity", "endemic", "lyapunov")  # the claims that [printed] can state


@dataclass(frozen=True)
class Printed:
    """The table [printed]. Five of its entries are short ways to state a claim, and reach a check as that claim."""

    r0: sp.Expr | None
    r0_written: sp.Expr | None
    r0_text: str  # as typed; SymPy would take its roots apart
    r0_value: Decimal | None
    sensitivity: Indices
    dfe: Equations
    totals: Mapping[str, sp.Expr]  # dN/dt of each population
    definitions: Equations  # the paper's abbreviations
    endemic: Mapping[str, sp.Expr | Decimal]  # by compartment or definition
    lyapunov: Lyapunov | None

    def content(self, key: str, own: Claim) -> dict[str, Any]:
        """The fields that this table gives to the claim `key`, beside or in place of its `own`."""
        if own.kind not in ("", key):
            return {}
        if key == "r0" and self.r0 is not None:
            return {"formulas": {**own.formulas, "R": self.r0}, "written": {**own.written, "R": self.r0_written}}
        if key == "r0-value" and self.r0_value is not None:
            return {"numbers": {**own.numbers, "R": self.r0_value}}
        if key == "sensitivity" and self.sensitivity and not own.numbers:
            return {"numbers": self.sensitivity}
        if key == "endemic" and self.endemic:
            numbers = {name: entry for name, entry in self.endemic.items() if isinstance(entry, Decimal)}
            formulas = {name: entry for name, entry in self.endemic.items() if name not in numbers}
            return {"formulas": formulas, "written": {}, "numbers": numbers}
        if key == "lyapunov" and self.lyapunov:
            return {"lyapunov": self.lyapunov}
        return {}


@dataclass(frozen=True)
class Reading:
    """A doubtful place in the text, and how we read it."""

    where: str
    chosen: str
    alternative: str
    reason: str
    affects: tuple[str, ...]
    computable: bool  # the file also spells the alternative out


@dataclass(frozen=True)
class Scale:
    """A quantity that the parameter values imply, such as a life expectancy, and where we would expect it."""

    formula: sp.Expr
    unit: str
    expect: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Paper:
    """A paper file: its `model`, `values`, `initial`, `horizon`, `printed`, `claims` and `with_values({...})`."""

    id: str
    path: Path
    about: Mapping[str, str]  # title, citation, ...
    model: Model
    quantities: Mapping[str, Quantity]  # parameters, initial values by compartment, "horizon" and choices
    printed: Printed
    claims: Mapping[str, Claim]
    readings: Mapping[str, Reading]
    variants: Mapping[str, str]  # name -> what it changes, and why
    coverage: Mapping[str, tuple[str, ...] | str]  # item of the paper -> its findings, or why it has none
    scales: Mapping[str, Scale]
    control: Control | None
    transmission: Mapping[str, str]  # disease -> the parameter to vary, for its bifurcation
    time_unit: str
    layout: tuple[str, ...]
    labels: Mapping[str, str]
    meanings: Mapping[str, sp.Expr]  # every name, written out
    unvalued: tuple[str, ...] = ()  # parameters that the file gives no value; theirs are stand-ins
    variant: str | None = None
    given: Mapping = field(default_factory=dict)  # the values set in place of the file's
    drawn: bool = False  # one of many reruns of a finding, for which a check may solve more coarsely
    document: Mapping = field(default_factory=dict)  # the tables as typed, which a certificate quotes
    scope: Narrowing = Narrowing()
    why_no_control: str = ""  # if the file has a control problem that we cannot do
    control_left_out: Mapping = field(default_factory=dict)  # that problem, as typed
    constant_controls: tuple[str, ...] = ()  # if the model is the controlled one, with these as parameters

    def __post_init__(self) -> None:
        """However a paper is made, its model has the values of its quantities."""
        listed = {name: self.quantities[name].value for name in self.model.values}
        object.__setattr__(self, "model", self.model.with_values(listed))

    @property
    def values(self) -> dict[str, float]:
        return dict(self.model.values)

    @property
    def initial(self) -> dict[str, float]:
        return {x.name: self.quantities[x.name].value for x in self.model.states if x.name in self.quantities}

    @property
    def horizon(self) -> float:
        if "horizon" not in self.quantities:
            raise PaperError("simulation.horizon: missing; a simulation needs it")
        return self.quantities["horizon"].value

    @property
    def assumed(self) -> dict[str, Quantity]:
        return {name: q for name, q in self.quantities.items() if q.assumed}

    @property
    def notes(self) -> list[str]:
        """What every output must say about this file."""
        unvalued = f"The file gives no value for {', '.join(self.unvalued)}, so only formulas are checked."
        left_out = f"The control problem is left out, with its claims: {self.why_no_control}."
        notes = self.about.get("note"), self.unvalued and unvalued, self.why_no_control and left_out
        return [text for text in notes if text]

    @property
    def poses_control(self) -> bool:
        """Has the file a control problem, even one that is left out? Then it needs no disease-free state."""
        return bool(self.control or self.why_no_control)

    @property
    def stands_without_threshold(self) -> bool:
        """Is there something to test even if the model has no disease-free state?"""
        claims = {key: self.claim(key) for key in ("endemic", *self.claims)}
        narrowed = any(claim.fixed or claim.given or claim.branches or claim.effect for claim in claims.values())
        kinds = [claim.kind or key for key, claim in claims.items() if claim.formulas or claim.numbers]
        general = any(kind == "endemic" or kind.endswith("equations") for kind in kinds)
        return self.poses_control or narrowed or general

    def claim(self, key: str) -> Claim:
        """All that the file claims under this id, in [claims.KEY] or in [printed]. It may be nothing."""
        own = self.claims.get(key) or Claim()
        content = self.printed.content(key, own)
        return replace(own, **content) if content else own

    def in_printed(self, key: str) -> bool:
        """Does the content of this claim come from [printed]?"""
        return bool(self.printed.content(key, self.claims.get(key) or Claim()))

    def place(self, key: str, *entry: str) -> tuple[str, ...]:
        """The keys under which the file has an entry of a claim, such as place("r0", "formulas", "R")."""
        match (key, *entry) if self.in_printed(key) else ():
            case ("r0", "formulas", "R"):
                return "printed", "r0"
            case ("r0-value", "numbers", "R"):
                return "printed", "r0_value"
            case ("sensitivity", "numbers", name) | ("endemic", _, name) | ("lyapunov", name):
                return "printed", key, name
        return "claims", key, *entry

    def is_choice(self, name: str) -> bool:
        """Is it a threshold or a split of ours, rather than a value of the model that the paper leaves out?"""
        return name not in (*self.values, *self.initial, "horizon")

    def choice(self, name: str) -> float:
        """The value of an entry of [choices]."""
        if name not in self.quantities:
            raise PaperError(f"choices.{name}: missing")
        return self.quantities[name].value

    def changed(self, point: Mapping[str, float]) -> dict[str, float]:
        """The parameters in `point` that are not at the listed values. A stand-in is never a listed value."""
        stand_ins = {name: x for name, x in point.items() if name in self.unvalued}
        return stand_ins | moved_from(self.scope.listed or self.values, point)

    def abbreviated(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with the names that the paper gives to populations and to sums of rates."""
        sums = {sp.Add(*members): sp.Symbol(name, real=True) for name, members in self.model.populations.items()}
        for name, total in self.printed.definitions.items():
            if total.is_Add and all(term.is_Symbol and term.name in self.model.values for term in total.args):
                sums |= {total: name, -total: -name}
        if expr.is_Pow and expr.exp.is_Rational and not expr.exp.is_Integer:  # keep one radical over the whole
            return sp.Pow(expr.base.xreplace(sums), expr.exp, evaluate=False)
        return expr.xreplace(sums)

    def with_values(self, values: Mapping[str, float]) -> "Paper":
        """The same paper at other parameter values, initial values or horizon."""
        for name in values.keys() - self.quantities.keys():
            refuse_control(name, map(str, self.control.bounds) if self.control else ())
            raise PaperError(unknown("name", name, self.quantities))
        changed = {name: replace(self.quantities[name], value=float(value)) for name, value in values.items()}
        return replace(self, quantities={**self.quantities, **changed}, given={**self.given, **values})


@dataclass(frozen=True)
class _Setting:
    """A paper, equal to any other that has the same solutions."""

    paper: Paper = field(compare=False)
    key: tuple


def shared(solve: Callable[..., T], most: int = 512) -> Callable[..., T]:
    """Cache `solve(paper, ...)` across papers that differ only in a choice of ours, or in what they claim.

    A failure is remembered too, since it takes the longest.
    """

    @lru_cache(maxsize=most)
    def outcome(setting: _Setting, *arguments: Hashable) -> T | SolverError:
        try:
            return solve(setting.paper, *arguments)
        except SolverError as error:
            return copy(error)  # without the traceback, which holds the solver's every step

    @wraps(solve)
    def call(paper: Paper, *arguments: Hashable) -> T:
        key = paper.model.form, paper.control, *paper.values.values(), *paper.initial.values(), paper.horizon
        found = outcome(_Setting(paper, key), *arguments)
        if isinstance(found, SolverError):
            raise copy(found)
        return found

    return call
