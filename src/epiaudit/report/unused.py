"""Which keys of a paper file have no effect on `check`, and why.

Every key that the file holds is looked up in `USES`. One that no row accounts for is reported, so a key that is added
to the format cannot be passed over in silence.
"""

import fnmatch
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isclose

from epiaudit.checks.compare import at_dfe
from epiaudit.checks.kinds import check_for, claimed, kind_of, unread_keys
from epiaudit.core.disease_free import disease_free
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.core.tokens import canonical
from epiaudit.paper.contents import Paper
from epiaudit.paper.keys import Key, entries, names_in, names_in_use
from epiaudit.paper.load import load_paper
from epiaudit.report.findings import Finding
from epiaudit.report.threshold import why_no_threshold

# What a rule returns: one of these two, or the reason why the key has no effect at all.
USED = ""
ON_THE_PAGE = "only the rendered page uses it"
LARGE = 30  # compartments; past this, the page folds the equations and draws no diagram
# Each entry of [printed]: the claim that tests it, and the key under which that claim could give the same.
_PRINTED: dict[str, tuple[str, str | tuple[str, ...]]] = {
    "r0": ("r0", "formulas.R"),
    "r0_value": ("r0-value", "numbers.R"),
    "sensitivity": ("sensitivity", "numbers."),
    "endemic": ("endemic", ("formulas.", "numbers.")),
    "lyapunov": ("lyapunov", ()),  # a second function under that id is an error
    "dfe": ("dfe", ()),
    "totals": ("balance", ()),
}
_WINS_OVER_ITS_CLAIM = ("r0", "r0_value", "endemic")


@dataclass(frozen=True)
class Audit:
    """A paper and its findings, with what the rules ask about them."""

    paper: Paper
    findings: Sequence[Finding]

    @cached_property
    def names(self) -> set[str]:
        return names_in_use(self.paper.document)

    @cached_property
    def tested(self) -> dict[str, str]:
        """The kind of each claim that gets a check."""
        kinds = {key: kind_of(self.paper, key) for key in claimed(self.paper)}
        return {key: kind.name for key, kind in kinds.items() if kind and not self.paper.claim(key).uncheckable}

    @cached_property
    def searches_assumed_values(self) -> bool:
        checks = filter(None, (check_for(self.paper, key) for key in self.tested))
        failing = {finding.key for finding in self.findings if not finding.holds}
        return any(check.about_values or (check.structural and check.key in failing) for check in checks)

    @property
    def can_simulate(self) -> bool:
        return bool(self.paper.initial) and not self.paper.unvalued

    @property
    def simulates(self) -> bool:
        wanted = self.has("effect") or self.paper.control is not None
        return wanted and self.can_simulate and "horizon" in self.paper.quantities

    def has(self, *kinds: str) -> bool:
        return not set(kinds).isdisjoint(self.tested.values())


Rule = Callable[[Audit, Key], str]


def unused_keys(paper: Paper, findings: Sequence[Finding]) -> dict[str, str]:
    """Each key that changes neither the findings nor the page, with the reason."""
    return {key: why for key, why in _accounts(paper, findings).items() if why not in (USED, ON_THE_PAGE)}


def page_keys(paper: Paper, findings: Sequence[Finding]) -> list[str]:
    """The keys that change no finding, and that `render` shows."""
    return [key for key, why in _accounts(paper, findings).items() if why == ON_THE_PAGE]


def use_of(audit: Audit, key: Key) -> str:
    """The first row that fits decides."""
    for pattern, rule in USES:
        parts = [part.split("|") for part in pattern.split(".")]
        if len(key) >= len(parts) and all("*" in part or name in part for name, part in zip(key, parts, strict=False)):
            return rule if isinstance(rule, str) else rule(audit, key)
    return "nothing reads it"


def _accounts(paper: Paper, findings: Sequence[Finding]) -> dict[str, str]:
    """The use of every key. A table whose keys all have the same use stands for them."""
    audit = Audit(paper, findings)
    uses = {key: use_of(audit, key) for key, _ in entries(paper.document)}
    below: dict[Key, set[str]] = {}
    for key, use in uses.items():
        for depth in range(1, len(key) + 1):
            below.setdefault(key[:depth], set()).add(use)
    return {".".join(_widest(key, below)): use for key, use in uses.items()}


def _widest(key: Key, below: dict[Key, set[str]]) -> Key:
    """An entry with no effect keeps its own name, as in definitions.k."""
    least = 1 if below[key] == {ON_THE_PAGE} else min(2, len(key))
    return next(key[:depth] for depth in range(least, len(key) + 1) if len(below[key[:depth]]) == 1)


# The model


def _definition(audit: Audit, key: Key) -> str:
    name = key[-1]
    if canonical(name) in audit.names or name in audit.paper.model.populations:  # a sum says who is one population
        return USED
    return "no equation and no tested formula uses it"


def _transmission(audit: Audit, key: Key) -> str:
    if why_no_threshold(audit.paper):
        return "the model has no R0"
    if audit.has("bifurcation"):
        return USED
    if audit.paper.unvalued:
        return "the direction of a bifurcation needs a value for every parameter"
    branches = [branch.name for branch in next_generation(audit.paper.model).branches]
    return USED if key[2] in branches else f"R0 has no branch for {key[2]} alone"


def _label(audit: Audit, key: Key) -> str:
    paper, name = audit.paper, key[2]
    if any(claim.effect and claim.effect.watch == name for claim in paper.claims.values()) and audit.simulates:
        return USED
    controls = paper.control.bounds if paper.control and audit.simulates else ()
    if name in map(str, [*paper.model.states, *controls]):
        return ON_THE_PAGE
    if canonical(name) in paper.meanings:
        return f"no figure or table shows {name} with a label"
    return unknown("compartment", name, map(str, paper.model.states))


def _layout(audit: Audit, key: Key) -> str:
    states = list(map(str, audit.paper.model.states))
    placed = [name for row in audit.paper.layout for name in row.split() if name != "."]
    if len(states) > LARGE:
        return f"no diagram is drawn of more than {LARGE} compartments"
    faults = [unknown("compartment", name, states) for name in placed if name not in states]
    faults += [f"{name} is placed twice" for name in states if placed.count(name) > 1]
    faults += [f"it leaves out {name}, so the diagram is laid out without it" for name in states if name not in placed]
    return "; ".join(faults[:3]) or ON_THE_PAGE


def _declared_size(audit: Audit, key: Key) -> str:
    paper = audit.paper
    if why_no_threshold(paper):
        return "the model has no R0"
    point = disease_free(paper.model).at(paper.values)
    x = next(x for x in paper.model.declared_dfe if canonical(x.name) == canonical(key[1]))
    declared = evaluate(at_dfe(paper, paper.model.declared_dfe[x]), point)
    if isclose(declared, point[x.name], rel_tol=1e-6):
        return USED
    return "the state that [dfe] declares is not one of the equations, so R0 is taken at their own"


# Values


def _parameter(audit: Audit, key: Key) -> str:
    paper, name = audit.paper, key[1]
    if canonical(name) not in audit.names:
        in_initial = names_in(value for _, value in entries(paper.document.get("initial", {})))
        if canonical(name) not in in_initial:
            return "no equation and no tested formula uses it"
        if not audit.simulates:
            return ON_THE_PAGE
    match key[2:]:
        case ("fraction",) if name in paper.model.fractions and not paper.document["parameters"][name]["fraction"]:
            return f"the equations hold 1 - {name}, so it is a fraction all the same"
        case ("source" | "meaning" | "unit",) if name in paper.unvalued:
            return "the page lists only the parameters that have a value"
    return _detail(audit, key) if key[2:] else USED


def _detail(audit: Audit, key: Key) -> str:
    """One key of a value that is given as a table."""
    table, name, detail = key[:3]
    quantities = {canonical(own): quantity for own, quantity in audit.paper.quantities.items()}
    is_assumed = bool(quantities[canonical(name)].assumed)
    if detail == "range":
        return _range(audit, table, is_assumed)
    if detail == "assumed" and not audit.searches_assumed_values:
        return ON_THE_PAGE
    if detail == "fraction" and table != "parameters":
        return "only a parameter can be a fraction"
    if detail not in ("source", "meaning", "unit"):
        return USED
    if table not in ("parameters", "initial"):
        return "the page shows this only for parameters and initial values"
    return "the page gives an assumed value no source" if detail == "source" and is_assumed else ON_THE_PAGE


def _range(audit: Audit, table: str, is_assumed: bool) -> str:
    is_sampled = audit.has("prcc", "local-stability") or audit.paper.claim("r0").conclusion
    if (table == "parameters" and is_sampled) or (is_assumed and audit.searches_assumed_values):
        return USED
    if is_assumed:
        return "no claim is about the listed values, so nothing is searched over this range"
    return "a range is searched only if its value is assumed, or for a claim of the kind prcc"


def _initial(audit: Audit, key: Key) -> str:
    use = USED if audit.simulates or (audit.has("invariant-region") and audit.can_simulate) else ON_THE_PAGE
    if key[2:] == ("range",) and use != USED:
        return "no claim needs a simulation, so nothing is searched over this range"
    return _of_value(audit, key, use)


def _horizon(audit: Audit, key: Key) -> str:
    if not audit.can_simulate:
        return "a simulation needs [initial], and a value for every parameter"
    if key[2:] == ("range",) and not audit.simulates:
        return "no claim needs a simulation, so nothing is searched over this range"
    if key[2:] == ("range",) and audit.has("effect"):  # its runs go to the end of the range
        return USED
    return _of_value(audit, key, USED if audit.simulates else ON_THE_PAGE)


def _choice(audit: Audit, key: Key) -> str:
    if key[1] == "visible_gap" and audit.has("effect") and audit.simulates:
        return _of_value(audit, key, USED)
    return "no general check uses this choice; a chapter's own measure can"


def _of_value(audit: Audit, key: Key, use: str) -> str:
    """A detail has no more effect than its value has."""
    return (_detail(audit, key) if key[2:] else USED) or use


# What the paper prints


def _printed(audit: Audit, key: Key) -> str:
    claim_id, rivals = _PRINTED[key[1]]
    if audit.tested.get(claim_id) != claim_id:
        return f"claims.{claim_id} is tested in another way, or not at all"
    is_given_twice = any(name.startswith(rivals) for name in audit.paper.claim(claim_id).keys)
    if is_given_twice and key[1] not in _WINS_OVER_ITS_CLAIM:
        return f"claims.{claim_id} gives its own, which is tested instead"
    return USED


def _symbols(audit: Audit, key: Key) -> str:
    idle = [name for name in audit.paper.document["printed"]["symbols"] if canonical(name) not in audit.names]
    return f"no printed formula uses {', '.join(idle)}" if idle else USED


def _claim(audit: Audit, key: Key) -> str:
    paper, claim_id = audit.paper, key[1]
    if paper.claims[claim_id].uncheckable:
        is_read = key[2] in ("title", "where", "says", "uncheckable", "remark")
        return USED if is_read else "the claim is declared uncheckable"
    if claim_id not in audit.tested:
        return USED  # the whole claim is reported, as not checked
    if key[2] == "conclusion" and paper.claims[claim_id].remark:
        return "a remark changes no conclusion"
    own = ".".join(key[2:4])
    if {key[2], own}.intersection(unread_keys(paper, claim_id)):
        return f"a claim of the kind {audit.tested[claim_id]} does not use it"
    for entry in paper.document.get("printed", {}).keys() & _WINS_OVER_ITS_CLAIM:
        if _PRINTED[entry][0] == claim_id == audit.tested[claim_id] and own.startswith(_PRINTED[entry][1]):
            return f"printed.{entry} is tested instead"
    return USED


def _reading(audit: Audit, key: Key) -> str:
    name, patterns = key[1], audit.paper.readings[key[1]].affects
    if key[2] in ("where", "chosen", "alternative", "reason"):
        return ON_THE_PAGE
    if key[2] == "affects":
        idle = [pattern for pattern in patterns if not fnmatch.filter(claimed(audit.paper), pattern)]
        return f"no claim's id matches {', '.join(idle)}" if idle else USED
    if not any(fnmatch.filter(audit.tested, pattern) for pattern in patterns):
        return "the reading affects no claim that is tested here, so its alternative is not tried"
    return _fault_of_alternative(audit, name)


def _fault_of_alternative(audit: Audit, name: str) -> str:
    paper = audit.paper
    if any(finding.other_readings.get(name) == "uncheckable" for finding in audit.findings):
        try:
            load_paper(paper.path, paper.variant, reading=name, values=paper.given)
        except PaperError as error:
            return f"the alternative cannot be read: {str(error).removeprefix(f'{paper.path}: ')}"
    return USED


def _variant(audit: Audit, key: Key) -> str:
    if key[1] != audit.paper.variant:
        return f"it is tested only with --variant {key[1]}"
    return "only the book shows it" if key[2] == "why" else USED


USES: tuple[tuple[str, str | Rule], ...] = (
    ("format|equations|new_infections", USED),
    ("paper.title|note", USED),
    ("paper.name|authors|year|citation|doi", ON_THE_PAGE),
    ("paper.code", "only the book shows it"),
    ("model.infected|diseases", USED),
    ("model.transmission", _transmission),
    ("model.time_unit", lambda audit, key: USED if audit.simulates else ON_THE_PAGE),
    ("model.labels", _label),
    ("model.layout", _layout),
    ("definitions", _definition),
    ("dfe", _declared_size),
    ("parameters", _parameter),
    ("initial", _initial),
    ("simulation.horizon", _horizon),
    ("choices", _choice),
    ("printed.definitions", _definition),
    ("printed.symbols", _symbols),
    ("printed." + "|".join(_PRINTED), _printed),
    ("claims", _claim),
    ("control.bounds|cost|benefit|terminal|costates|equations|strategies", USED),
    ("readings", _reading),
    ("variants", _variant),
    ("coverage", ON_THE_PAGE),
    ("scales", "only the book shows it"),
)
