"""A paper with only some of its diseases: the others' compartments are empty, in the model and in the print."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from epiaudit.core.disease_free import disease_free
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Equations, Model
from epiaudit.core.normal_form import summands
from epiaudit.paper.contents import Claim, Lyapunov, Paper, Printed


def with_only(paper: Paper, diseases: Collection[str]) -> Paper:
    absent = _absent(paper.model, diseases)
    if not absent:
        return paper
    empty = dict.fromkeys(absent, sp.S.Zero)
    return replace(
        paper,
        model=_without(paper.model, empty, diseases),
        quantities={name: q for name, q in paper.quantities.items() if name not in map(str, absent)},
        printed=_printed(paper.printed, empty),
        claims={key: _claim(claim, empty) for key, claim in paper.claims.items()},
        meanings=_substituted(paper.meanings, empty),
        transmission={disease: rate for disease, rate in paper.transmission.items() if disease in diseases},
        control=None,
    )


def _absent(model: Model, diseases: Collection[str]) -> set[sp.Symbol]:
    """Whoever carries another disease, and the classes that only they fill, such as their recovered."""
    absent = {x for name, carriers in model.diseases.items() if name not in diseases for x in carriers}
    for name in diseases:
        if set(model.diseases[name]) <= absent:
            raise PaperError(f"everyone who carries {name} carries a disease that its branches leave out")
    idle = {x for x in model.uninfected if disease_free(model).formulas[x] == 0 and _gains(model.rhs[x])}
    while True:
        empty = dict.fromkeys(absent, sp.S.Zero)
        unfilled = {x for x in idle - absent if not _gains(model.rhs[x].xreplace(empty))}
        if not unfilled:
            return absent
        absent |= unfilled


def _gains(rate: sp.Expr) -> bool:
    return any(term.as_coeff_Mul()[0] > 0 for term in summands(rate))


def _without(model: Model, empty: Equations, diseases: Collection[str]) -> Model:
    def present(compartments: Collection[sp.Symbol]) -> tuple[sp.Symbol, ...]:
        return tuple(x for x in compartments if x not in empty)

    emptied = put_in(model, empty)
    return replace(
        emptied,
        states=present(model.states),
        infected=present(model.infected),
        populations={name: present(members) for name, members in model.populations.items() if present(members)},
        diseases={name: present(model.diseases[name]) for name in model.diseases if name in diseases},
    )


def put_in(model: Model, values: Equations) -> Model:
    """The model with these symbols replaced throughout. A compartment among them loses its equation."""
    return replace(
        model,
        definitions=_substituted(model.definitions, values),
        equations=_substituted(model.equations, values),
        rhs=_substituted(model.rhs, values),
        new_infections=_substituted(model.new_infections or {}, values) or None,
        declared_dfe=_substituted(model.declared_dfe, values),
    )


def _printed(printed: Printed, empty: Equations) -> Printed:
    return replace(
        printed,
        r0=None if printed.r0 is None else printed.r0.xreplace(empty),
        dfe=_substituted(printed.dfe, empty),
        totals=_substituted(printed.totals, empty),
        endemic=_substituted(printed.endemic, empty),
        lyapunov=printed.lyapunov and _lyapunov(printed.lyapunov, empty),
    )


def _claim(claim: Claim, empty: Equations) -> Claim:
    return replace(
        claim,
        formulas=_substituted(claim.formulas, empty),
        matrices={name: _substituted(entries, empty) for name, entries in claim.matrices.items()},
        lyapunov=claim.lyapunov and _lyapunov(claim.lyapunov, empty),
    )


def _lyapunov(lyapunov: Lyapunov, empty: Equations) -> Lyapunov:
    """X_star*log(X/X_star) vanishes with X_star."""
    stars = {lyapunov.stars[x]: sp.S.Zero for x in empty}
    weighted = {term: sp.S.Zero for term in lyapunov.function.atoms(sp.Mul) if stars.keys() & set(term.args)}
    function = lyapunov.function.xreplace(weighted).xreplace({**stars, **empty})
    return replace(lyapunov, function=function, stars={x: star for x, star in lyapunov.stars.items() if x not in empty})


def _substituted(formulas: Mapping[Any, Any], values: Equations) -> dict[Any, Any]:
    """Printed numbers and unreadable entries stay as they are."""
    kept = {key: entry for key, entry in formulas.items() if key not in values}
    return {key: entry.xreplace(values) if isinstance(entry, sp.Basic) else entry for key, entry in kept.items()}
