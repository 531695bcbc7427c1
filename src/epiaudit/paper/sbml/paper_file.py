"""Write an SBML model as the text of a paper file."""

from collections.abc import Sequence

from epiaudit.core.errors import PaperError
from epiaudit.core.table import Table
from epiaudit.paper.sbml.annotations import own_tables
from epiaudit.paper.sbml.declarations import Declarations
from epiaudit.paper.sbml.document import open_sbml
from epiaudit.paper.sbml.markup import DRAWING, core_sbml
from epiaudit.paper.sbml.proposals import add_proposals
from epiaudit.paper.sbml.system import System
from epiaudit.paper.sbml.tables import carried_over, departures
from epiaudit.paper.sbml.toml_text import toml_text


def paper_text(xml: str, infected: Sequence[str] = ()) -> str:
    """The paper file of an SBML document. Its `note` says what was proposed, and what was held at t = 0."""
    return _converted(xml, infected)[0]


def proposals_for(xml: str, infected: Sequence[str] = ()) -> list[str]:
    """A sentence for each proposal in that file, with the way to overrule it."""
    proposals = _converted(xml, infected)[1]
    if "dfe" in proposals:
        proposals["dfe"] += " To change it, edit [dfe] in the file that `epiaudit new FILE --from MODEL.xml` writes."
    return list(proposals.values())


def _converted(xml: str, infected: Sequence[str]) -> tuple[str, dict[str, str]]:
    core, packages = core_sbml(xml)
    document = open_sbml(core)  # it owns the model, and must outlive it
    model = document.getModel()
    try:
        own = own_tables(model)
        names = {key: own.table("names").text(key) for key in own.table("names")}
        system = System(Declarations(model, names))
        tables = carried_over(system, own)
        notes = departures(system, packages - DRAWING)
        proposals = add_proposals(system, tables, infected)
    except RecursionError:
        raise PaperError("its rules or functions are circular, or nested too deeply") from None
    tables["paper"]["note"] = " ".join([Table(tables["paper"]).text("note"), *notes, *proposals.values()]).strip()
    heading = f"Written by epiaudit from SBML level {model.getLevel()}. What no rate uses is left out."
    return toml_text(heading, tables, proposals), proposals
