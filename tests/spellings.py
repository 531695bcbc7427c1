"""Other ways to type one model. Each takes and returns a `Typed`, whose R0 is the same number."""

import random
from dataclasses import dataclass, replace

import sympy as sp
from models import toml

from epiaudit.core.algebra import steep
from epiaudit.core.expressions import parse, to_text


@dataclass(frozen=True)
class Typed:
    infected: list
    equations: dict
    values: dict
    definitions: dict
    dfe: dict
    r0: sp.Expr | None

    def text(self, **more):
        tables = {"definitions": self.definitions, "dfe": self.dfe, **more}
        tables |= {"printed": {"r0": self.r0}} if self.r0 is not None else {}
        equations, values, *rest = (
            {str(k): to_text(v) for k, v in t.items()} for t in (self.equations, self.values, *tables.values())
        )
        return toml(" ".join(map(str, self.infected)), equations, values, **dict(zip(tables, rest, strict=True)))

    def written_out(self, expr):
        while expr.free_symbols & self.definitions.keys():
            expr = expr.xreplace(self.definitions)
        return expr

    def each(self, change):
        return replace(self, equations={x: change(f) for x, f in self.equations.items()})


def typed(infected, equations, parameters, tables, r0):
    def table(text):
        return {parse(k): parse(v) for k, v in (entry.split("=") for entry in text.split(";") if entry)}

    others = (table(tables.get(name, "")) for name in ("definitions", "dfe"))
    return Typed(list(map(parse, infected.split())), table(equations), table(parameters), *others, parse(r0))


def inlined(model, rng):
    return replace(model.each(model.written_out), definitions={})


def multiplied_out(model, rng):
    return inlined(model, rng).each(lambda f: sp.expand(f, power_exp=False, power_base=False))


def factored(model, rng):
    """Over one denominator, with the numerator multiplied out."""
    return inlined(model, rng).each(lambda f: sp.together(f) if steep(f) else sp.factor(f))


def extracted(model, rng):
    """A random term of each equation becomes a definition."""
    chosen = {sp.Symbol(f"part_{i}"): rng.choice(sp.Add.make_args(f)) for i, f in enumerate(model.equations.values())}
    equations = {
        x: f - part + name for (x, f), (name, part) in zip(model.equations.items(), chosen.items(), strict=True)
    }
    return replace(model, equations=equations, definitions=model.definitions | chosen)


def in_a_volume(model, rng):
    volume = sp.Symbol("volume")
    return replace(model.each(lambda f: f / volume), values=model.values | {volume: sp.S.One})


def reordered(model, rng):
    def shuffled(table):
        return dict(rng.sample(list(table.items()), len(table)))

    infected = rng.sample(model.infected, len(model.infected))
    return replace(model, infected=infected, equations=shuffled(model.equations), values=shuffled(model.values))


def renamed(model, rng):
    old = [*model.equations, *model.values, *model.definitions]
    new = {s: sp.Symbol(f"{rng.choice('AbKqZ')}{k}") for s, k in zip(old, rng.sample(range(99), len(old)), strict=True)}
    tables = (model.equations, model.values, model.definitions, model.dfe)
    tables = ({new[k]: v.xreplace(new) for k, v in table.items()} for table in tables)
    return Typed([new[x] for x in model.infected], *tables, model.r0 if model.r0 is None else model.r0.xreplace(new))


def in_other_time(model, rng):
    scale = rng.choice([sp.Integer(365), sp.Rational(1, 86400), sp.Rational(1, 10**9), sp.Integer(10**6)])
    return model.each(lambda f: scale * f)


def in_other_sizes(model, rng):
    """Each compartment counts in thousands, millionths, or the like."""
    scale = sp.Integer(10) ** rng.choice([-9, -6, -3, 3, 6, 9])
    old = {x: scale * x for x in model.equations}
    model = inlined(model, rng).each(lambda f: f.xreplace(old) / scale)
    sizes = {p: p for p, value in model.values.items()}
    dfe = {x: next((p for p in sizes if model.values[p] == size != 1), size) / scale for x, size in model.dfe.items()}
    return replace(model, dfe=dfe)


def with_numbers(model, rng):
    """The values in the place of the parameters."""
    model = inlined(model, rng)
    text = {x: to_text(f) for x, f in model.equations.items()}
    numbers = {str(k): v for k, v in model.values.items()} | {str(x): x for x in text}
    dfe = {x: size.xreplace(model.values) for x, size in model.dfe.items()}
    return Typed(model.infected, {x: parse(f, numbers) for x, f in text.items()}, {}, {}, dfe, None)


SPELLINGS = [
    inlined,
    multiplied_out,
    factored,
    extracted,
    in_a_volume,
    reordered,
    renamed,
    in_other_time,
    in_other_sizes,
]


def respelt(model, seed):
    """Three of the spellings, one after another."""
    rng = random.Random(seed)
    for spelling in rng.sample(SPELLINGS, 3):
        model = spelling(model, rng)
    return model
