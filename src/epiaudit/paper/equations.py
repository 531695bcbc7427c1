"""The model of a paper file: the core builds it, within the limits of the format."""

import re
from collections.abc import Iterable

from epiaudit.core.equations import Scope, build_model, scope_of
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model, Values
from epiaudit.core.table import Table
from epiaudit.core.tokens import NAME
from epiaudit.paper.population_sizes import with_population_sizes

MAX_COMPARTMENTS = 500
RESERVED = ("horizon", "draws")


def read_scope(root: Table) -> Scope:
    equations = root.table("equations")
    if not equations:
        raise root.error("equations", "the table [equations] is missing or empty")
    if len(equations) > MAX_COMPARTMENTS:
        raise PaperError(f"equations: more compartments than the limit of {MAX_COMPARTMENTS}")
    return scope_of(root, root.table("parameters"), RESERVED)


def read_model(root: Table, scope: Scope, values: Values, fractions: set[str], unvalued: Iterable[str]) -> Model:
    about = root.table("model").only("infected", "diseases", "transmission", "time_unit", "layout", "labels")
    model = build_model(root, about, scope, values, fractions)
    if not model.declared_dfe:
        return model
    printed = re.findall(NAME, str(root.entries.get("printed", "")))
    listed = _listed(root.table("parameters")) | dict.fromkeys(unvalued, float("nan"))
    return with_population_sizes(model, listed, printed)


def _listed(parameters: Table) -> dict[str, float]:
    """The values in the file itself, where a rerun may have set others."""
    found = {}
    for name, entry in parameters.entries.items():
        table, key = (parameters.table(name), "value") if isinstance(entry, dict) else (parameters, name)
        found[name] = table.number(key)
    return found
