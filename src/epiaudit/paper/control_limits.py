"""A valid control problem that we cannot do is left out, with its claims, so that the rest of its file is checked."""

import re
from collections.abc import Iterator
from typing import Any

from epiaudit.core.table import Table
from epiaudit.core.tokens import NAME, canonical
from epiaudit.paper.control import costate_names
from epiaudit.paper.keys import entries, names_in, names_in_use, with_definitions

TIME = {"t", "time"}
CONTROL_KINDS = ("adjoint", "control-law", "controlled-balance", "ranking", "optimum")
_IDS = r"adjoint-\d+|control-\d+|controlled-balance"
_LABELS = ("title", "where", "says")


def within_reach(root: Table) -> tuple[Table, str]:
    """The file without a control problem that we cannot do, and the reason; else the file as it is."""
    reason = next(_obstacles(root), "") if "control" in root else ""
    return (without_control(root, reason) if reason else root), reason


def without_control(root: Table, reason: str) -> Table:
    """The file without [control]. The claims that need it are uncheckable, for this `reason`."""
    document = {key: entry for key, entry in root.entries.items() if key != "control"}
    document["claims"] = {key: _claim_without_control(key, claim, reason) for key, claim in root.tables("claims")}
    used = names_in_use(document)
    document["definitions"] = _definitions_without(root.table("definitions"), TIME - _declared(root), used)
    dropped = names_in(root.table("definitions")) - names_in(document["definitions"])
    document["printed"] = _printed_without_control(root, used, dropped)
    return Table(document)


def _obstacles(root: Table) -> Iterator[str]:
    control, declared = root.table("control"), _declared(root)
    bounds = control.table("bounds")
    controls, definitions = names_in(bounds), root.table("definitions").entries
    for key, entry in entries(control.entries):
        if key[0] not in ("cost", "benefit", "terminal", "equations", "bounds"):
            continue
        used = with_definitions(_names_used(str(entry), declared | controls), definitions)
        if used & (TIME - declared - controls):
            yield f"control.{'.'.join(key)} depends on time, and we handle only problems that do not"
    varying = names_in(root.table("equations")) | controls
    for u in bounds:
        ends = [str(end) for end in bounds.items(u).entries.values()]
        if any(re.fullmatch(r"[-+]?(inf|infinity)", end.strip().lower()) for end in ends):
            yield f"control.bounds.{u} is infinite, and we need finite bounds; give one that the control never reaches"
        if moving := with_definitions(names_in(ends), definitions) & varying:
            yield f"control.bounds.{u} depends on {min(moving)}, and we handle only constant bounds"


def _declared(root: Table) -> set[str]:
    return names_in([*root.table("equations"), *root.table("parameters"), *root.table("definitions")])


def _names_used(formula: str, declared: set[str]) -> set[str]:
    """In u(t) or S(t) the t is only a way of writing, which the parser asks to have removed."""

    def plain(call: re.Match[str]) -> str:
        return call[1] if canonical(call[1]) in declared else call[0]

    return names_in([re.sub(rf"({NAME})\s*\(\s*t\s*\)", plain, formula)])


def _claim_without_control(key: str, claim: Table, reason: str) -> dict[str, Any]:
    """A claim about the control problem becomes uncheckable. Any other stays as it is."""
    kind = claim.text("kind")
    belongs = kind in CONTROL_KINDS if kind else re.fullmatch(_IDS, key) or "best" in claim
    if not belongs:
        return claim.entries
    labels = {label: claim.entries[label] for label in _LABELS if label in claim}
    return labels | {"uncheckable": claim.text("uncheckable") or f"It needs the control problem, but {reason}."}


def _printed_without_control(root: Table, used: set[str], dropped: set[str]) -> dict[str, Any]:
    """Controls, costates and time stay as plain symbols if another claim uses them, as an R0 under control may."""
    printed, declared = root.table("printed"), _declared(root)
    of_control = [*root.table("control").table("bounds"), *costate_names(root), *sorted(TIME)]
    own = {canonical(name): name for name in of_control if canonical(name) not in declared}
    symbols = [name for name in printed.texts("symbols") if canonical(name) not in declared.union(own)]
    symbols += [name for key, name in own.items() if key in used]
    definitions = _definitions_without(printed.table("definitions"), dropped.union(own), used)
    kept = {"symbols": symbols, "definitions": definitions}
    return {key: entry for key, entry in (printed.entries | kept).items() if entry or key not in kept}


def _definitions_without(definitions: Table, names: set[str], used: set[str]) -> dict[str, Any]:
    """Drop those that hold one of `names`, such as a discount factor, unless the rest of the file uses them."""

    def stays(name: str) -> bool:
        return name in used or with_definitions({name}, definitions.entries).isdisjoint(names)

    return {name: text for name, text in definitions.entries.items() if stays(canonical(name))}
