"""Write certificates, and ask verify.py whether it accepts them. book/certificates.md gives the format.

A fact is a dict, as in the JSON. A check states only what it found; `certificate` adds what the paper file holds.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from math import isclose
from typing import Any

import sympy as sp

from epiaudit.core.disease_free import disease_free
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.expressions import parse, to_text
from epiaudit.core.model import Equations, Model, Values, rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.core.normal_form import abbreviated, summands
from epiaudit.core.numeric import evaluate
from epiaudit.core.tokens import canonical, tokenize
from epiaudit.paper.contents import Claim, Paper

FORMAT = 1
Fact = dict[str, Any]
Certificate = dict[str, Any]
_SPLIT = re.compile(r"\b(R0|F|V|K|decay|prcc)\(")  # the quantities that need new infections
_DISEASE_FREE = re.compile(r"\b(dfe|R0|F|V|K|decay|prcc)\(|_star\b")


def counterexample(
    claim: str,
    *,
    premises: Sequence[str] = (),
    printed: Mapping[str, str] | None = None,
    numbers: Mapping[str, str] | None = None,
    values: Mapping[str, Any] | None = None,
    state: Mapping[str, Any] | None = None,
    endemic: Values | None = None,
    listed: bool = False,
    searched: str = "",
    **further: Any,
) -> Fact:
    """The fact that the `premises` hold at a witness and the `claim` does not, as in "rate(S + I) <= 0".

    `printed` and `numbers` name the paper's formulas and rounded numbers, as `typed` gives them. The witness has the
    listed values but for `values`, and lies at `state`, or else at the equilibrium near `endemic`, or else at the
    disease-free one. A size or a value may be a formula. `listed` says that the claim is about the listed values only;
    `searched` names a search on which the verdict also rests, such as "that no other equilibrium fits".
    """
    found = {"printed": printed, "numbers": numbers, "values": values, "state": state, "endemic": endemic}
    tables = {name: table or {} for name, table in found.items()}
    fact = {"kind": "counterexample", "premises": list(premises), "claim": claim} | tables | further
    return fact | {"listed": listed or bool(numbers), "searched": searched}


def typed(paper: Paper, *keys: str) -> str:
    """The entry of the paper file under these keys, as its author typed it: typed(paper, "printed", "r0")."""
    entry: Any = paper.document
    for key in keys:
        entry = {canonical(name): value for name, value in entry.items()}[canonical(key)]
    return " ".join(str(entry).split())


def certificate(paper: Paper, key: str, facts: Iterable[Fact], branches: Sequence[str] = ()) -> Certificate:
    """The certificate of the finding `key`. `paper` is the one that the check was given, with its scope.

    `branches` names the diseases that the facts are about, if `paper` still has the others.
    """
    claim, facts = paper.claims.get(key, Claim()), list(facts)
    model = _model(paper)
    scope = _scope(paper, claim, branches) | {"listed": bool(facts) and all(fact.get("listed") for fact in facts)}
    complete = [_completed(paper, model, scope, fact) if fact["kind"] == "counterexample" else fact for fact in facts]
    searched = "; ".join(dict.fromkeys(fact["searched"] for fact in facts if fact.get("searched")))
    notes = {"id": f"{paper.id}/{key}", "where": claim.where, "says": claim.says, "searched": searched}
    written = [_filled({k: v for k, v in fact.items() if k not in ("listed", "searched")}) for fact in complete]
    return _filled(notes | {"model": model, "scope": _filled(scope), "facts": written})


def model_certificate(model: Model, facts: Iterable[Fact], disease: str = "") -> Certificate:
    """The same for a model without a paper file, or for one disease of it. A counterexample lies at `endemic`."""
    dfe = disease_free(model).formulas
    file = _filled({
        "equations": _texts(model.rhs),
        "infected": [x.name for x in model.infected],
        "diseases": {name: [x.name for x in carriers] for name, carriers in model.diseases.items()},
        "parameters": _texts(model.values),
        "fractions": sorted(model.fractions & model.values.keys()),
        "constraints": [f"{to_text(rest)} >= 0" for rest in model.complements],
        "dfe": _texts({x: size for x, size in model.declared_dfe.items() if dfe[x] == size}),
    })  # fmt: skip
    given = [f"{to_text(c.lhs)} {c.rel_op} {to_text(c.rhs)}" for c in model.conditions]
    written = []
    for fact in facts:
        if fact["kind"] == "counterexample":
            fact = {key: fact[key] for key in ("kind", "premises", "claim", "values", "endemic")}
            fact["dfe"] = _disease_free(model, fact["values"], file.get("dfe", {}))
            fact["new_infections"] = _texts(next_generation(model).new_infections)
            fact["conserved"] = _conserved(model, {**model.values, **fact["values"]})
        written.append(_filled(fact))
    scope = _filled({"branches": [disease] if disease else [], "given": given})
    return {"id": disease or "the model", "model": file, "scope": scope, "facts": written}


def refusal(found: Certificate, verdict: str | None = None) -> str:
    """Why verify.py refuses a certificate, or that verdict for it; nothing if it accepts it."""
    from epiaudit import verify  # only a run that accuses or proves pays for it

    try:
        verify.verify(json.loads(json.dumps(found)), verdict)
    except verify.Refused as error:
        return str(error)
    return ""


def certificate_file(paper: Paper, verdicts: Mapping[str, str], certificates: Sequence[Certificate]) -> dict[str, Any]:
    """A file for verify.py, in which the paper's model stands once. A certificate of no finding adds its verdict."""
    shared = _model(paper)
    own = [{key: entry for key, entry in found.items() if entry != shared} for found in certificates]
    ours = {found["id"]: _answer(found["facts"][0]) for found in own}
    everything = {**verdicts, **{name: verdict for name, verdict in ours.items() if name not in verdicts}}
    return {"format": FORMAT, "verdicts": everything, "model": shared, "certificates": own}


def _answer(fact: Fact) -> str:
    if fact["kind"] == "counterexample":
        return "false"
    return "conditional" if fact.get("conditional") else "proved"


def as_json(file: Any) -> str:
    return json.dumps(file, indent=1, ensure_ascii=False) + "\n"


def _filled(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value}


def _texts(table: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(name): _text(value) for name, value in table.items()}


def _text(value: Any) -> Any:
    """A float keeps 15 digits, so that 1 - 0.7 is 0.3."""
    if isinstance(value, sp.Expr):
        return to_text(value)
    return rounded(value, 15) if isinstance(value, float) else " ".join(str(value).split())


def _model(paper: Paper) -> dict[str, Any]:
    """The whole model as the file has it, whatever the scope, with the limits that its form puts on the parameters."""
    file, model = paper.document, paper.model
    printed, dfe = file.get("printed", {}), disease_free(model).formulas if model.declared_dfe else {}
    listed = paper.scope.listed or paper.values  # a limit that these break is none
    return _filled({
        "equations": _texts(file["equations"]),
        "definitions": _texts(file.get("definitions", {}) | printed.get("definitions", {})),
        "infected": list(file["model"]["infected"]),
        "diseases": dict(file["model"].get("diseases", {})),
        "parameters": {name: _listed(paper, name) for name in file["parameters"]},
        "fractions": sorted(name for name in model.fractions & listed.keys() if listed[name] <= 1),
        "constraints": [f"{to_text(rest)} >= 0" for rest in model.complements if evaluate(rest, listed) >= -1e-12],
        "dfe": _texts({x: size for x, size in model.declared_dfe.items() if dfe[x] == size}),
        "symbols": list(printed.get("symbols", ())),
        "control": _control(paper),
    })  # fmt: skip


def _listed(paper: Paper, name: str) -> Any:
    """The value as typed, such as 1/70, unless this run has set another."""
    if name in paper.unvalued:
        return "?"
    entry = paper.document["parameters"][name]
    text = _text(entry["value"] if isinstance(entry, dict) else entry)
    value = (paper.scope.listed or paper.values)[name]
    return text if isclose(float(parse(text, {})), value, rel_tol=1e-14) else _text(value)


def _control(paper: Paper) -> dict[str, Any]:
    if not paper.control:
        return {}
    table = paper.document["control"]
    return _filled({
        "bounds": {u: [str(end) for end in ends] for u, ends in table["bounds"].items()},
        "equations": _texts(table.get("equations", {})),
        "cost": f"-({_text(table['benefit'])})" if "benefit" in table else str(table["cost"]),
        "terminal": f"{'-' * ('benefit' in table)}({_text(table['terminal'])})" if "terminal" in table else "",
        "costates": [str(costate) for costate in paper.control.costates.values()],
    })  # fmt: skip


def _scope(paper: Paper, claim: Claim, branches: Sequence[str]) -> dict[str, Any]:
    diseases, present = paper.document["model"].get("diseases", {}), {canonical(x.name) for x in paper.model.states}
    left = [name for name, carriers in diseases.items() if present & set(map(canonical, carriers))]
    given = [link for text in claim.given for link in _links(text, paper)]
    if not {"R0", "R_0"} & paper.meanings.keys():
        given = [re.sub(r"\bR_?0\b", "R0()", link) for link in given]
    return {
        "branches": list(branches or (left if len(left) < len(diseases) else ())),
        "fixed": _texts({**paper.model.ties, **claim.fixed}),
        "given": given,
    }


def _links(chain: str, paper: Paper) -> list[str]:
    """0 < a <= 1 is two conditions. A compartment in one stands for its disease-free size."""
    pieces = [piece.strip() for piece in re.split(r"(<=|>=|==|[<>=≤≥])", chain)]
    for k, side in enumerate(pieces):
        meanings = [paper.meanings[name] for name in map(canonical, tokenize(side)) if name in paper.meanings]
        pieces[k] = f"dfe({side})" if sp.Tuple(*meanings).has(*paper.model.states) else side
    return [" ".join(pieces[k : k + 3]) for k in range(0, len(pieces) - 2, 2)]


def _completed(paper: Paper, file: Mapping[str, Any], scope: Mapping[str, Any], fact: Fact) -> Fact:
    """A counterexample with only the values that are not the listed ones, and the equilibrium and split it needs."""
    model, values = paper.model, {**paper.values, **fact["values"]}
    state, endemic = _sizes(model, fact["state"]), _filled(_sizes(model, fact["endemic"]))
    done = fact | {"values": _own_values(paper, file, scope, values), "state": state, "endemic": endemic}
    if endemic and "conserved" not in fact:
        done["conserved"] = _conserved(model, values)
    words = str([fact["claim"], fact["premises"], fact["printed"], state, scope["given"]])
    if _DISEASE_FREE.search(words) or done.get("conserved") or not (state or endemic):
        done["dfe"] = _disease_free(model, values, file.get("dfe", {}))
    if _SPLIT.search(words):
        done["new_infections"] = _new_infections(paper, fact.get("new_infections"))
    return done


def _sizes(model: Model, point: Mapping[str, Any]) -> dict[str, Any]:
    return {x.name: _text(point[x.name]) for x in model.states if x.name in point}


def _own_values(paper: Paper, file: Mapping, scope: Mapping, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those that neither the file nor the scope gives."""
    control = file.get("control", {})
    tables = (file.get("parameters"), file.get("symbols"), control.get("bounds"), control.get("costates"))
    free = {name for table in filter(None, tables) for name in table} - scope["fixed"].keys()
    listed = {name: x for name, x in (paper.scope.listed or paper.values).items() if name not in paper.unvalued}
    return {name: _text(x) for name, x in values.items() if name in free and x != listed.get(name)}


def _disease_free(model: Model, values: Mapping[str, Any], declared: Mapping[str, Any]) -> dict[str, float]:
    try:
        point = disease_free(model).at({name: x for name, x in values.items() if not isinstance(x, str | sp.Expr)})
    except (PaperError, SolverError):
        return {}
    return {x.name: rounded(point[x.name], 12) for x in model.states if point[x.name] and x.name not in declared}


def _new_infections(paper: Paper, chosen: Equations | None) -> dict[str, str]:
    """As typed, if they are the file's."""
    new = chosen or next_generation(paper.model).new_infections
    if new == paper.model.new_infections:
        return {x.name: typed(paper, "new_infections", x.name) for x in new}
    return _texts({x: abbreviated(paper.model, rate) for x, rate in new.items()})


def _conserved(model: Model, values: Mapping[str, Any]) -> list[str]:
    """The weighted sums of compartments in whose rate every term cancels at these values, as births may deaths."""
    states = [x for x in model.states if x not in model.counters]
    ties = {sp.Symbol(name, positive=True): tie for name, tie in model.ties.items()}
    numbers = {name: _text(value) for name, value in values.items() if isinstance(value, float)}
    exact = {sp.Symbol(name, positive=True): sp.Rational(str(number)) for name, number in numbers.items()}
    rates = [model.rhs[x].xreplace(ties).xreplace(exact) for x in states if model.declared_dfe]
    rows = [sp.Add(*summands(rate)).as_coefficients_dict() for rate in rates]
    terms = {term for row in rows for term in row}
    laws = sp.Matrix([[row.get(term, 0) for row in rows] for term in terms]).nullspace()
    return [to_text(law.dot(states)) for law in laws]
