"""Load a paper file, as printed, as a named variant, or under the other side of a doubtful reading."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from epiaudit.core.equations import Scope
from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.core.model import Model
from epiaudit.core.table import Table
from epiaudit.paper.claims import printed_scope, read_claims, read_printed
from epiaudit.paper.contents import Claim, Paper, Quantity, Reading, Scale
from epiaudit.paper.control import read_control
from epiaudit.paper.control_limits import within_reach
from epiaudit.paper.document import merged, proposals_in, read_document
from epiaudit.paper.equations import read_model, read_scope
from epiaudit.paper.quantities import marked_fractions, read_quantities
from epiaudit.paper.stand_ins import with_stand_ins

FORMAT = 1
GENERAL_IDS = ("dfe", "positivity", "balance", "ngm-hypotheses", "r0", "r0-value", "sensitivity", "endemic", "lyapunov")
_PATCHES = (
    "model", "definitions", "equations", "new_infections", "parameters", "initial", "simulation", "dfe", "printed",
    "claims", "control", "choices",
)  # fmt: skip


def load_paper(
    path: str | Path,
    variant: str | None = None,
    *,
    reading: str | None = None,
    values: Mapping | None = None,
    infected: Sequence[str] = (),
) -> Paper:
    """Read a paper file or SBML; `variant="repaired"` gives that version, and `values` replaces any by name."""
    with naming(path, infected):
        root = Table(read_document(Path(path), infected))
        root = _patched(root, "variant", variant)
        root = _patched(root, "reading", reading)
        return replace(_paper(Path(path), root, values or {}), variant=variant, given=values or {})


def version(path: Path, variant: str | None = None, values: Mapping | None = None) -> Paper:
    """As `load_paper`, but the same object for all who ask, so that they share their solves, until the file changes."""
    content = path.read_bytes() if path.is_file() else b""
    return _version(path, variant, tuple((values or {}).items()), content)


@lru_cache(maxsize=16)
def _version(path: Path, variant: str | None, values: tuple, content: bytes) -> Paper:
    return load_paper(path, variant, values=dict(values))


@contextmanager
def naming(path: str | Path, infected: Sequence[str] = ()) -> Iterator[None]:
    """Put the file's name before the message of any of our errors."""
    try:
        yield
    except (PaperError, SolverError) as error:
        raise type(error)(with_proposals(f"{path}: {error}", Path(path), infected)) from None


def with_proposals(message: str, path: Path, infected: Sequence[str] = ()) -> str:
    """An error about an SBML file may be the fault of what we proposed, so it says what that was."""
    unsaid = [sentence for sentence in proposals_in(path, infected) if sentence not in message]
    return "\n".join([message, *unsaid])


def _patched(root: Table, kind: str, name: str | None) -> Table:
    """The file with the entries of one variant, or of one reading's alternative, in place of its own."""
    if name is None:
        return root
    options = root.table(f"{kind}s")
    if name not in options:
        raise PaperError(unknown(kind, name, options) + ("" if options else "; the file has none"))
    patch = {key: entries for key, entries in options.table(name).entries.items() if key in _PATCHES}
    return Table(merged(root.entries, patch))


def _paper(path: Path, root: Table, given: Mapping) -> Paper:
    if root.get("format", int, "a whole number", FORMAT) != FORMAT:
        raise root.error("format", f"this release reads format {FORMAT}; upgrade epiaudit")
    root.only("format", "paper", *_PATCHES, "readings", "variants", "coverage", "scales")
    whole, unvalued = with_stand_ins(root, given)
    root, why_no_control = within_reach(whole)
    paper = read_paper(path, root, given, unvalued, controls=list(whole.table("control").table("bounds")))
    if why_no_control:
        return replace(paper, why_no_control=why_no_control, control_left_out=whole.entries["control"])
    return paper


def read_paper(path: Path, root: Table, given: Mapping, unvalued: tuple[str, ...], controls: Sequence[str]) -> Paper:
    """From the tables of a file in which every parameter has a value. Those of the `unvalued` are stand-ins."""
    about = _about(root.table("paper"))
    scope = read_scope(root)
    quantities = read_quantities(root, given)
    model = _model(root, scope, quantities, unvalued, given)
    scope = printed_scope(root, scope)
    options = root.table("model")
    adjustable = list(dict.fromkeys([*model.values, *controls]))  # a claim may fix or vary these, or give their index
    return Paper(
        id=path.stem,
        path=path,
        about=about,
        model=model,
        quantities=quantities,
        claims=_claims(root, scope, model, adjustable),
        printed=read_printed(root, scope, model, adjustable),
        readings={name: _reading(table) for name, table in root.tables("readings")},
        variants={name: table.only("why", *_PATCHES).text("why") for name, table in root.tables("variants")},
        coverage=_coverage(root.table("coverage")),
        scales={name: _scale(table, scope) for name, table in root.tables("scales")},
        control=read_control(root, scope, model),
        transmission=_transmission(options.table("transmission"), model),
        time_unit=options.text("time_unit"),
        layout=options.texts("layout"),
        labels={name: options.table("labels").text(name) for name in options.table("labels")},
        meanings=scope.meanings,
        unvalued=unvalued,
        document=root.entries,
    )


def _about(table: Table) -> dict[str, str]:
    table.only("title", "name", "authors", "year", "citation", "doi", "code", "note")
    return {key: str(entry) if isinstance(entry, int) else table.text(key) for key, entry in table.entries.items()}


def _model(
    root: Table, scope: Scope, quantities: Mapping[str, Quantity], unvalued: Sequence[str], given: Mapping
) -> Model:
    parameters = root.table("parameters")
    values = {name: quantities[name].value for name in parameters}
    marked = marked_fractions(root)
    controls = set(root.table("control").table("bounds"))  # trial points keep them between 0 and 1
    model = read_model(root, scope, values, marked | controls, unvalued)
    for name in sorted(model.fractions & values.keys() & (marked | given.keys())):
        if values[name] > 1:
            raise parameters.error(name, f"a fraction cannot exceed 1, and {values[name]:g} does")
    return model


def _claims(root: Table, scope: Scope, model: Model, adjustable: Sequence[str]) -> dict[str, Claim]:
    claims = read_claims(root, scope, model, adjustable)
    if "lyapunov" in root.table("printed") and "lyapunov" in claims and claims["lyapunov"].lyapunov:
        raise PaperError("claims.lyapunov: [printed.lyapunov] gives this function already; give the second another id")
    for name, table in root.tables("claims"):
        if claims[name].follows:
            table.member("follows", claims[name].follows, "finding", [*claims, *GENERAL_IDS])
    return claims


def _coverage(table: Table) -> dict[str, tuple[str, ...] | str]:
    return {
        key: table.text(key) if isinstance(entry, str) else table.texts(key) for key, entry in table.entries.items()
    }


def _scale(table: Table, scope: Scope) -> Scale:
    table.only("formula", "unit", "expect")
    return Scale(table.expression("formula", scope.meanings), table.text("unit"), table.interval("expect"))


def _transmission(table: Table, model: Model) -> dict[str, str]:
    found = {}
    for key in table:
        disease = table.member(key, key, "disease", model.diseases)
        found[disease] = table.member(key, table.text(key), "parameter", model.values)
    return found


def _reading(table: Table) -> Reading:
    table.only("where", "chosen", "alternative", "reason", "affects", *_PATCHES)
    return Reading(
        where=table.text("where"),
        chosen=table.text("chosen", None),
        alternative=table.text("alternative", None),
        reason=table.text("reason", None),
        affects=table.texts("affects"),
        computable=any(key in table for key in _PATCHES),
    )
