"""Add what SBML does not say: which compartments are infected, and the disease-free state of a closed population.

Both are read from the equations at the file's values, and both are marked as proposals.
"""

from collections.abc import Iterable, Sequence

import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.model import Equations, rounded
from epiaudit.core.table import Table
from epiaudit.paper.sbml.closed_population import open_sizes
from epiaudit.paper.sbml.gains import Gain, Sizes, States, find_gains
from epiaudit.paper.sbml.infected import likely_infected
from epiaudit.paper.sbml.system import System
from epiaudit.paper.sbml.tables import Tables
from epiaudit.paper.sbml.toml_text import entries_of


def add_proposals(system: System, tables: Tables, chosen: Sequence[str]) -> dict[str, str]:
    """Fill in model.infected, unless the user has `chosen`, and [dfe]. Returns what was proposed, by table."""
    chosen = _compartment_names(system, chosen)
    exported = Table(tables["model"]).texts("infected")
    if exported and set(chosen) in (set(), set(exported)):
        return {}
    if exported:  # these were written for other infected compartments
        tables["new_infections"] = tables["model"]["diseases"] = tables["model"]["transmission"] = {}

    rhs = _at_values(system)
    states = {x.name: x for x in rhs}
    initial = {states[name]: size for name, size in tables["initial"].items()}
    gains = find_gains(rhs, initial)
    infected = {states[name] for name in chosen} or _proposed_infected(system, rhs, gains)
    tables["model"]["infected"] = [x.name for x in rhs if x in infected]
    dfe = {} if exported else _proposed_dfe(system, rhs, gains, infected, initial)
    tables["dfe"] |= dfe
    return _remarks([] if chosen else tables["model"]["infected"], dfe)


def _remarks(infected: Sequence[str], dfe: dict[str, float | str]) -> dict[str, str]:
    remarks = {}
    if infected:
        remarks["model"] = f"The infected compartments ({', '.join(infected)}) are a proposal; --infected names others."
    if dfe:
        sizes = ", ".join(entries_of(dfe)).replace('"', "")
        remarks["dfe"] = f"The equations leave the disease-free state open: {sizes} is a proposal."
    return remarks


def _compartment_names(system: System, chosen: Sequence[str]) -> list[str]:
    """The user may give a compartment's id, or its name in the paper file."""
    states = system.declared.states
    names = {identifier: x.name for identifier, x in system.declared.by_id.items() if x in states}
    names |= {x.name: x.name for x in states}
    return [names[Table({}).member("--infected", name, "compartment", names)] for name in chosen]


def _unvalued(system: System) -> list[sp.Symbol]:
    remaining = sp.Tuple(*map(system.later.fix, system.rates.values())).free_symbols
    return sorted((p for p in remaining if not p.is_positive), key=str)


def _at_values(system: System) -> dict[sp.Symbol, sp.Expr]:
    """The equations with numbers for parameters. Those without a value get 1/3, 1/4, ..."""
    stand_ins = {p: sp.Float(1 / (3 + i)) for i, p in enumerate(_unvalued(system))}
    return {system.later.value(x): system.later.fix(rate).xreplace(stand_ins) for x, rate in system.rates.items()}


def _proposed_infected(system: System, rhs: Equations, gains: list[Gain]) -> States:
    labels = {x.name: system.declared.label(x) for x in system.declared.states}
    infected = likely_infected(rhs, gains, labels)
    if not infected:
        raise PaperError(f"no infection is recognised; name the infected with --infected, from: {', '.join(labels)}")
    return infected


def _proposed_dfe(
    system: System, rhs: Equations, gains: list[Gain], infected: States, initial: Sizes
) -> dict[str, float | str]:
    """A size that had to settle is proposed only if every parameter has a value."""
    if not initial:
        return {}
    dfe: dict[str, float | str] = {}
    for x, size in open_sizes(rhs, gains, infected, initial).items():
        at_rest = rhs[x].xreplace(dict.fromkeys(infected, sp.S.Zero)) == 0
        if at_rest:
            dfe[x.name] = _total_between(system, initial[x], size) or rounded(size, 13)
        elif not _unvalued(system):
            dfe[x.name] = rounded(size, 13)
    return dfe


def _total_between(system: System, low: float, high: float) -> str | None:
    """The one constant of about this size that divides the rates, if there is one."""
    sizes = {p.name: system.number(p) or 0 for p in _divisors(system, system.rates.values())}
    fitting = [name for name, size in sizes.items() if 0.99 * low <= size <= 1.01 * high]
    return fitting[0] if high and len(fitting) == 1 else None


def _divisors(system: System, formulas: Iterable[sp.Expr]) -> set[sp.Symbol]:
    """The constants that divide a product of compartments, as N does in beta*S*I/N."""
    found = set()
    for formula in formulas:
        for product in filter(system.varies, formula.atoms(sp.Mul)):
            below = [1 / factor for factor in product.args]
            found |= {p for p in below if p.is_Symbol and system.later.fix(p).is_number}
        defined = filter(system.varies, formula.free_symbols - system.rates.keys())
        found |= _divisors(system, map(system.meaning, defined))
    return found
