"""A proof of dying out as a journal would print it. Every formula is one that verify.py has confirmed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import sympy as sp
from sympy.printing.latex import LatexPrinter

from epiaudit.core.next_generation import Branch
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import GlobalStability
from epiaudit.proofs.proof import Block, Bounded, Comparison, LaSalle, Proof, Step, written_out
from epiaudit.report.markup import rich
from epiaudit.report.maths import derivative, equation, formula, inline, side_by_side, tex
from epiaudit.report.matrices import matrix
from epiaudit.report.text import listing
from epiaudit.report.wording.global_stability import conditions, for_values
from epiaudit.verify import is_zero

L = r"\mathcal{L}"
OMEGA = r"$\Omega$"
BRANCHES = (
    "The next generation matrix is block triangular, with one block, or branch, for each infection. The basic "
    "reproduction number is the largest of the branches' own numbers, so each of those is below 1."
)
CHECKED = (
    "`verify.py` confirms each identity and each sign above in symbols, from the paper file's equations. Only the "
    "general arguments are left to reading: those on limit sets, LaSalle's among them, and on M-matrices."
)


class Bracket(sp.Function):
    """A difference that stays in its own brackets, so that its sign can be seen."""

    def _latex(self, printer: LatexPrinter) -> str:
        return rf"\left({printer._print(self.args[0])}\right)"


class Number(sp.Symbol):
    """The reproduction number of a branch, set apart from any compartment R."""

    def _latex(self, printer: LatexPrinter, exp: str = "") -> str:
        return rf"\mathcal{{R}}_{{\text{{{self.name}}}}}" if self.name else r"\mathcal{R}"


@dataclass
class Page:
    """What the reader has been told so far."""

    paper: Paper
    case: GlobalStability
    proof: Proof
    slacks: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    defined: set[sp.Symbol] = field(default_factory=set)
    known: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # on the limit set

    def definitions(self, *exprs: sp.Basic) -> str:
        """The abbreviations in `exprs` that are new to the reader."""
        wanted = sp.Tuple(*exprs).xreplace(self.slacks).free_symbols
        for name, meaning in reversed(list(self.proof.definitions.items())):
            wanted |= meaning.free_symbols if name in wanted else set()
        new = [name for name in self.proof.definitions if name in wanted - self.defined]
        self.defined.update(new)
        return side_by_side(equation(name, self.proof.definitions[name]) for name in new) if new else ""

    def rate(self, x: sp.Symbol) -> sp.Expr:
        totals = {self.proof.definitions[p.total]: p.total for p in self.proof.populations}
        return self.proof.rates[x].xreplace(totals).xreplace(self.known)

    def shown(self, expr: sp.Expr) -> sp.Expr:
        """With each slack written out. As a factor it is an ordinary bracket."""

        def plain(product: sp.Expr) -> sp.Expr:
            factors = [factor.args[0] if isinstance(factor, Bracket) else factor for factor in product.args]
            return sp.Mul(*factors, evaluate=len(factors) > 2 or not factors[0].is_Number)

        return expr.xreplace(self.slacks).replace(lambda part: part.is_Mul and part.has(Bracket), plain)

    def descent(self, left: str, first: sp.Expr, terms: Iterable[sp.Expr]) -> str:
        """left = first - terms."""
        parts = [inline(self.shown(first), large=True)] if first != 0 else []
        for term in terms:
            shown = inline(self.shown(term), large=True)
            parts.append(rf"${{}}-\big($ {shown} $\big)$" if term.is_Add else f"${{}}-{{}}$ {shown}")
        return formula(rf"$\displaystyle {left}$ ${{}}={{}}$", *parts)

    def number(self, block: Block) -> sp.Symbol:
        """With the name of its disease, where the proof has several."""
        branch = self.branch(block)
        named = branch and len(self.case.decays) > 1 and re.fullmatch(r"[A-Za-z -]+", branch.name)
        return Number(branch.name if branch and named else "")

    def branch(self, block: Block) -> Branch | None:
        return next((decay.branch for decay in self.case.decays if decay.branch.states[0] in block.states), None)


def printed_proof(paper: Paper, case: GlobalStability) -> list[str]:
    assert case.proof
    page = Page(paper, case, case.proof)
    blocks = [*_statement(page), *_system(page), *_limit_set(page)]
    limits = [step for step in case.proof.steps if isinstance(step, Comparison) and step.role == "limit"]
    for step in case.proof.steps[: len(case.proof.steps) - len(limits)]:
        blocks += _step(page, step)
    return [block for block in (*blocks, *_limiting_system(page, limits), CHECKED) if block]


def _math(exprs: Iterable[sp.Expr]) -> str:
    return listing(f"${tex(expr)}$" for expr in exprs)


def _statement(page: Page) -> list[str]:
    proof, case = page.proof, page.case
    needs: list[str] = [rich(need) for need in conditions(case)]
    needs += [_enlarged_condition(page, step) for step in proof.steps if step.blocks and step.blocks[0].factors]
    number = f"the reproduction number of {rich(case.disease)}" if case.disease else "the basic reproduction number"
    sizes = [f"${tex(x)} = {tex(size)}$" for x, size in proof.dfe.items() if size != 0]
    state = f", where {listing(sizes)} and the rest are 0" if sizes else ", where every compartment is empty"
    left_out = [x for x in page.paper.model.states if x in page.paper.model.counters]
    return [
        f"**Statement.** {'Apart from what it sets, this' if proof.premises.ties else 'This'} holds "
        f"{rich(for_values(proof))}. "
        f"Let {listing([f'{number} be below 1', *(f'let {need}' for need in needs)])}. Then every solution of the "
        f"system below that starts with no negative compartment{_where_defined(page)} tends to the disease-free "
        f"state{state}." + (f" We leave out {_math(left_out)}, on which no equation depends." if left_out else ""),
        BRANCHES if len(case.decays) > 1 else "",
    ]


def _where_defined(page: Page) -> str:
    powers = sp.Tuple(*map(page.rate, page.proof.rates)).atoms(sp.Pow)
    divisors = [p.total for p in page.proof.populations if any(x.exp.is_negative and x.has(p.total) for x in powers)]
    return f", and with {_math(divisors)} above 0," if divisors else ""


def _enlarged_condition(page: Page, step: Step) -> str:
    block = step.blocks[0]
    branch, k = page.branch(block), next(iter(block.factors.values()))
    meaning = f"${tex(k)} = {tex(page.proof.definitions[k])}$"
    whose = f"the {rich(branch.name)} branch" if branch else "that branch"
    power = _in_terms_of_r(page, step) if isinstance(step, LaSalle) else None
    if power is None:
        return f"{whose} stay below 1 when the rows of $F$ for {_math(block.factors)} are multiplied by {meaning}"
    return f"${tex(power[0] * power[1])} < 1$, where ${tex(page.number(block))}$ is the number of {whose} and {meaning}"


def _system(page: Page) -> list[str]:
    rates = {x: page.rate(x) for x in page.proof.rates}
    lines = [equation(derivative(x), rate) for x, rate in rates.items()]
    totals = page.definitions(*(population.total for population in page.proof.populations))
    return ["**The system.**", side_by_side(lines), *(["Here", totals] if totals else [])]


def _limit_set(page: Page) -> list[str]:
    proof = page.proof
    blocks = ["**The region.** No compartment turns negative, since none has a negative rate while it is empty."]
    for total in proof.bounded:
        blocks += _bounded(page, total)
    recruited = _math(proof.occupied)
    return [
        *blocks,
        f"So every solution is bounded, and tends to its limit set {OMEGA}, which is compact and made of whole orbits. "
        f"We show that {OMEGA} is one point."
        + (f" Recruitment keeps {recruited} positive on it." if recruited else ""),
    ]


def _bounded(page: Page, total: Bounded) -> list[str]:
    population = next((p for p in page.proof.populations if p.deaths.keys() == total.weights.keys()), None)
    if population is None:
        whole = sp.Add(*(weight * x for x, weight in total.weights.items()))
        above = " or ".join(f"${tex(x)} > {tex(ceiling)}$" for x, ceiling in total.ceilings.items())
        return [f"{inline(whole)} is bounded, since it cannot rise while {above}."]
    name, size = population.total, page.proof.sizes[population.total]
    if total.size is not None:
        page.known[name] = size
        return [f"The total ${tex(name)}$ never changes, so it stays at ${tex(size)}$.", page.definitions(size)]
    deaths = [rate * x for x, rate in population.deaths.items() if rate != 0]
    law = page.descent(derivative(name), population.mu * Bracket(size - name), deaths)
    return [
        f"The equations of the members of ${tex(name)}$ add up to",
        law,
        page.definitions(size),
        f"Hence the region ${tex(name)} \\le {tex(size)}$ is invariant, and attracts every solution.",
    ]


def _step(page: Page, step: Step) -> list[str]:
    if isinstance(step, LaSalle):
        blocks = _lyapunov(page, step)
    elif step.blocks:
        blocks = _linear_bound(page, step)
    else:
        page.slacks |= {slack: Bracket(-function) for slack, function in zip(step.slacks, step.functions, strict=False)}
        blocks = _bound(page, step)
    page.known |= {x: sp.S.Zero for block in step.blocks for x in block.states}
    return blocks


def _bound(page: Page, step: Comparison) -> list[str]:
    """On a total, or on healthy classes."""
    population = next((p for p in page.proof.populations if step.functions[0].has(p.total)), None)
    if population is None:
        return _bound_on_classes(page, step)
    name, size = population.total, page.proof.sizes[population.total]
    if step.role == "floor":
        floor, rate = step.functions[0] + name, step.matrix[0]
        return [
            f"**A lower bound.** On {OMEGA} no one in ${tex(name)}$ dies faster than at the rate ${tex(rate)}$, where",
            page.definitions(floor),
            f"So $d{tex(name)}/dt \\ge {tex(population.mu * size - rate * name)}$, and ${tex(name)} \\ge {tex(floor)}$ "
            f"on {OMEGA}.",
        ]
    if step.slacks:
        return []  # the region has it
    page.known[name] = size
    return [f"On {OMEGA} the total ${tex(name)}$ loses no one to disease, so there ${tex(name)} = {tex(size)}$."]


def _bound_on_classes(page: Page, step: Comparison) -> list[str]:
    sign, order = (1, r"\le") if step.role == "ceiling" else (-1, r"\ge")
    classes = [next(x for x in page.proof.rates if function.has(x)) for function in step.functions]
    linear = _linear_rates(page, step.matrix, [sign * function for function in step.functions])
    lines = [
        formula(rf"$\displaystyle {derivative(x)} {order} {{}}$", inline(rate, large=True))
        for x, rate in zip(classes, linear, strict=True)
    ]
    bounds = listing(f"${tex(x)} {order} {tex(page.proof.sizes[x])}$" for x in classes)
    method = "By comparison with this stable cooperative system," if len(classes) > 1 else "So"
    definitions = page.definitions(*step.functions, *step.matrix)
    return [f"**A further bound.** On {OMEGA}", *lines, definitions, f"{method} {bounds} there."]


def _linear_rates(page: Page, matrix: sp.Matrix, shifts: Sequence[sp.Expr]) -> list[sp.Expr]:
    """-M W, with each rate of loss in its own brackets."""
    brackets = [shift if shift.is_Symbol else Bracket(shift) for shift in shifts]
    rates = [sp.S.Zero] * matrix.rows
    for (i, j), entry in matrix.todok().items():
        rates[i] += sp.Mul(-1, entry, brackets[j]) if i == j else (-entry) * brackets[j]
    return [page.shown(rate) for rate in rates]


def _heading(page: Page, block: Block) -> str:
    branch = page.branch(block)
    if branch and branch.name in [*page.paper.model.diseases, "infection"]:
        return f"**{rich(branch.name[:1].upper() + branch.name[1:])} dies out.**"
    return f"**{_math(block.states)} {'dies' if len(block.states) == 1 else 'die'} out.**"


def _given(page: Page) -> str:
    empty = [x for x, size in page.known.items() if size == 0]
    return f"On {OMEGA}, where now ${' = '.join(map(tex, empty))} = 0$," if empty else f"On {OMEGA}"


def _in_terms_of_r(page: Page, step: LaSalle) -> tuple[sp.Expr, sp.Expr] | None:
    """1 - gap as a factor times a power of the branch's reproduction number, if it is that."""
    block, (gap,) = step.blocks[0], step.gaps.values()
    branch, proof = page.branch(block), page.proof
    if not (branch and branch.closed):
        return None
    power = (branch.closed.formula**branch.closed.generations).xreplace(proof.premises.ties)
    for factor in (sp.S.One, *block.factors.values()):
        if is_zero(written_out(1 - gap - factor * power, proof.definitions)):
            return factor, page.number(block) ** branch.closed.generations
    return None


def _lyapunov(page: Page, step: LaSalle) -> list[str]:
    ((name, gap),) = step.gaps.items()
    known = _in_terms_of_r(page, step)
    factor, power = known or (sp.S.One, sp.Symbol(r"\vartheta"))
    page.slacks[name] = Bracket(1 - factor * power)
    function = [equation(L, step.function), page.definitions(step.function)]
    meaning = (
        f"Here ${tex(page.number(step.blocks[0]))}$ is this branch's reproduction number:"
        if known
        else f"Here ${tex(1 - power)} = \\det(I - FV^{{-1}})$, which is positive below the threshold:"
    )
    signs = f"By the bounds above, no term of $d{L}/dt$ is positive on {OMEGA}."
    if step.function.has(sp.log):
        signs = (
            "No weight in $Y$ exceeds 1, so the total less $Y$ is at least the susceptibles, who are positive: "
            f"${L}$ is smooth on {OMEGA}. {signs}"
        )
    return [
        f"{_heading(page, step.blocks[0])} Take the Lyapunov function",
        *function,
        f"{_given(page)} its derivative is",
        page.descent(rf"\frac{{d{L}}}{{dt}}", sp.S.Zero, step.terms),
        meaning,
        equation(power, (1 - gap) / factor),
        page.definitions(gap, *step.terms),
        f"{signs} Now follows LaSalle's argument. Take a point of {OMEGA} where ${L}$ is greatest. Its past orbit lies "
        f"in {OMEGA}, where ${L}$ cannot rise, so $d{L}/dt = 0$ all along it. {_reasons(step)} So the greatest value "
        f"is 0. By the future orbit, so is the least. Hence $d{L}/dt = 0$ on all of {OMEGA}, and "
        f"${' = '.join(map(tex, step.reasons))} = 0$ there.",
    ]


def _reasons(step: LaSalle) -> str:
    clauses = []
    for why, group in groupby(step.reasons, key=step.reasons.__getitem__):
        empty = f"${' = '.join(map(tex, group))} = 0$"
        if why == step.terms[0]:
            clauses.append(f"{'the first' if len(step.terms) > 1 else 'its'} term gives {empty}")
        elif why in step.terms:
            clauses.append(f"term {step.terms.index(why) + 1} gives {empty}")
        else:
            clauses.append(f"$d{tex(why)}/dt = 0$ then needs {empty}")
    return f"There {'; '.join(clauses)}."


def _linear_bound(page: Page, step: Comparison) -> list[str]:
    """A block whose weights have no short formula, or that makes no new infections."""
    (block,), heading = step.blocks, _heading(page, step.blocks[0])
    if len(block.states) == 1 and block.f.is_zero_matrix:
        (x,) = block.states
        law = page.descent(derivative(x), sp.S.Zero, [block.v[0] * x, *step.terms[0]])
        return [f"{heading} {_given(page)}", law, f"The only bounded whole orbit of this has ${tex(x)} = 0$."]
    rows = [(x, terms) for x, terms in zip(block.states, step.terms, strict=True) if terms]
    shortfalls = [equation(f"g_{{{tex(x)}}}", page.shown(sp.Add(*terms))) for x, terms in rows]
    total = " + ".join(map(tex, block.states))
    return [
        f"{heading} Let $x = ({', '.join(map(tex, block.states))})$. {_given(page)} it obeys "
        f"$dx/dt = (F - V)x{' - g' * bool(rows)}$, with" + " the enlarged $F$," * bool(block.factors),
        side_by_side([matrix("F", block.enlarged), matrix("V", block.v)]),
        *(["No entry of $g$ is negative. Those that are not 0 are", *shortfalls] if rows else []),
        page.definitions(*block.enlarged, *block.v, *step.terms),
        "$F$ has no negative entry. $V$ has no positive one off its diagonal, and its leading minors are positive, so "
        r"it is a non-singular M-matrix. We have assumed $\rho(FV^{-1}) < 1$, so $V - F$ is one too, and the weights "
        rf"$w = (1, \dots, 1)(V - F)^{{-1}}$ are positive. The Lyapunov function ${L} = w x$ has "
        f"$d{L}/dt = -({total}){' - w g' * bool(rows)}$. As in LaSalle's argument, take a point of {OMEGA} where "
        f"${L}$ is greatest. Its whole orbit lies in {OMEGA}, so $d{L}/dt = 0$ there, which needs $x = 0$. So the "
        f"greatest value is 0, and $x = 0$ on all of {OMEGA}.",
    ]


def _limiting_system(page: Page, steps: Sequence[Comparison]) -> list[str]:
    blocks = []
    for k, step in enumerate(steps):
        states = [next(x for x in page.proof.rates if function.has(x)) for function in step.functions]
        rows = zip(states, _linear_rates(page, step.matrix, step.functions), step.terms, strict=True)
        blocks += [
            "With that," if k else f"**The limiting system.** On {OMEGA} no one is infected, so",
            side_by_side(page.descent(derivative(x), linear, terms) for x, linear, terms in rows),
            page.definitions(*step.functions, *step.matrix),
            f"This is {'bounded by a' if any(step.terms) else 'a'} linear system, which is stable, since its matrix "
            "is minus a non-singular M-matrix. Its only bounded whole orbit has "
            f"{listing(f'${tex(x)} = {tex(page.proof.sizes[x])}$' for x in states)}.",
        ]
    closed = " The closed total fixes the class that is left." if page.proof.closed else ""
    return [*blocks, f"{closed} So {OMEGA} is the disease-free state. ∎".strip()]
