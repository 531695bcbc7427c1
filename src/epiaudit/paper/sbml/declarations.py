"""What an SBML model declares: a symbol for each id, the rule that sets it, and the reactions that change it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import libsbml
import sympy as sp

from epiaudit.core.equations import MAX_NAMES
from epiaudit.core.errors import PaperError
from epiaudit.core.expressions import FUNCTIONS
from epiaudit.paper.equations import MAX_COMPARTMENTS, RESERVED


@dataclass(frozen=True)
class Role:
    """The part that a species takes in a reaction."""

    reaction: libsbml.Reaction
    reference: libsbml.SpeciesReference
    sign: int  # -1 for a reactant, 1 for a product


class Declarations:
    """`names` gives the name for an id, where the two differ."""

    def __init__(self, model: libsbml.Model, names: Mapping[str, str]) -> None:
        self.model = model
        self.elements: dict[sp.Symbol, libsbml.SBase] = {}
        self.by_id = {e.getId(): self.declare(names.get(e.getId(), e.getId()), e) for e in _named_elements(model)}
        self.locals = self._local_parameters()
        self.rules = {self.symbol(rule.getVariable()): rule for rule in model.getListOfRules()}
        self.starts = {self.symbol(start.getSymbol()): start for start in model.getListOfInitialAssignments()}
        self.roles = self._changing_roles()
        self.states = self._states()

    def declare(self, name: str, element: libsbml.SBase) -> sp.Symbol:
        """The id itself, with _ after it if a paper file cannot use it."""
        if len(self.elements) >= MAX_NAMES:
            raise PaperError(f"more names than the limit of {MAX_NAMES:,}")
        if len(name) > 60:
            name = f"{name[:50]}_{len(self.elements)}"
        while name in (*RESERVED, *FUNCTIONS) or sp.Symbol(name) in self.elements:
            name += "_"
        self.elements[sp.Symbol(name)] = element
        return sp.Symbol(name)

    def symbol(self, identifier: str) -> sp.Symbol:
        if identifier not in self.by_id:
            raise PaperError(f"not valid SBML: {identifier[:60]!r} is used, but not declared")
        return self.by_id[identifier]

    def label(self, x: sp.Symbol) -> str:
        name = self.elements[x].getName()
        return "" if name == x.name else name

    def formula(self, x: sp.Symbol) -> libsbml.SBase | None:
        """What gives `x` at every moment: its assignment rule or, for a reaction, its kinetic law."""
        if isinstance(self.elements[x], libsbml.Reaction):
            if not self.elements[x].isSetKineticLaw():
                raise PaperError(f"{x}: the reaction has no kinetic law")
            return self.elements[x].getKineticLaw()
        return self.rules[x] if x in self.rules and not self.rules[x].isRate() else None

    def volume(self, species: sp.Symbol) -> sp.Symbol:
        """The size of the SBML compartment that holds a species."""
        size = self.symbol(self.elements[species].getCompartment())
        if not isinstance(self.elements[size], libsbml.Compartment):
            raise PaperError(f"not valid SBML: {species} is placed in {size}, which is no <compartment>")
        return size

    def is_concentration(self, x: sp.Symbol) -> bool:
        element = self.elements[x]
        if not isinstance(element, libsbml.Species):
            return False
        point_like = self.elements[self.volume(x)].getSpatialDimensionsAsDouble() == 0
        return not (point_like or element.getHasOnlySubstanceUnits())

    def _local_parameters(self) -> dict[str, dict[str, sp.Symbol]]:
        """By reaction. One whose id is used twice becomes k_REACTION."""
        local = list(_local_elements(self.model))
        uses = Counter([*self.by_id, *(parameter.getId() for _, parameter in local)])
        found: dict[str, dict[str, sp.Symbol]] = {}
        for reaction, parameter in local:
            own = parameter.getId()
            name = f"{own}_{reaction}" if uses[own] > 1 else own
            found.setdefault(reaction, {})[own] = self.declare(name, parameter)
        return found

    def _changing_roles(self) -> dict[sp.Symbol, list[Role]]:
        """By species. Reactions do not change one on the boundary."""
        found: dict[sp.Symbol, list[Role]] = {}
        for role in _roles(self.model):
            x = self.symbol(role.reference.getSpecies())
            species = self.model.getSpecies(role.reference.getSpecies())
            if species is not None and species.getBoundaryCondition():
                continue
            if species is None or species.getConstant() or x in self.rules:
                raise PaperError(f"not valid SBML: the reaction {role.reaction.getId()} cannot change {x}")
            found.setdefault(x, []).append(role)
        return found

    def _states(self) -> list[sp.Symbol]:
        changing = {x for x, rule in self.rules.items() if rule.isRate()} | self.roles.keys()
        if not 0 < len(changing) <= MAX_COMPARTMENTS:
            raise PaperError(f"reactions and rate rules change {len(changing)} names; 1 to {MAX_COMPARTMENTS} can")
        return [x for x in self.elements if x in changing]


def _named_elements(model: libsbml.Model) -> Iterator[libsbml.SBase]:
    yield from model.getListOfSpecies()
    yield from model.getListOfParameters()
    yield from model.getListOfCompartments()
    yield from model.getListOfReactions()
    yield from (role.reference for role in _roles(model) if role.reference.isSetId())


def _local_elements(model: libsbml.Model) -> Iterator[tuple[str, libsbml.Parameter]]:
    for reaction in model.getListOfReactions():
        if reaction.isSetKineticLaw():
            yield from ((reaction.getId(), p) for p in reaction.getKineticLaw().getListOfParameters())


def _roles(model: libsbml.Model) -> Iterator[Role]:
    for reaction in model.getListOfReactions():
        yield from (Role(reaction, reference, -1) for reference in reaction.getListOfReactants())
    for reaction in model.getListOfReactions():
        yield from (Role(reaction, reference, 1) for reference in reaction.getListOfProducts())
