"""Is R0 < 1 enough for every infection to die out? A proof if there is one, and else a counterexample."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, compress, islice, product

import numpy as np
import sympy as sp

from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.core.integrator import integrate
from epiaudit.core.model import Equations, Model, Values, moved_from, rounded
from epiaudit.core.next_generation import Branch, next_generation, side, spectral_radius
from epiaudit.core.numeric import evaluate
from epiaudit.endemic.equilibria import Equilibrium, face, search
from epiaudit.endemic.ledger import ledger, support
from epiaudit.endemic.parameter_space import admissible, moved, scattered
from epiaudit.proofs.dying_out import Proof, prove


@dataclass(frozen=True)
class Decay:
    """One branch of a proof, at the given values: L = weights . x falls while the branch is below `limit`."""

    branch: Branch
    factors: Equations  # by which rows of F are enlarged, to bound the new infections; mostly there are none
    limit: float
    weights: dict[str, float]


@dataclass(frozen=True)
class Counterexample:
    """Values below the threshold with a stable endemic state. A simulation that starts beside it returns to it."""

    changed: dict[str, float]  # from the given values
    r0: float
    equilibrium: Equilibrium


@dataclass(frozen=True)
class GlobalStability:
    disease: str  # empty for the whole model
    proof: Proof | None
    decays: tuple[Decay, ...]
    obstacle: str  # without a proof, the step that could not be verified
    counterexample: Counterexample | None

    @property
    def verdict(self) -> str:
        """One of proved, false, conditional (proved under a condition, and not refuted without it) and open."""
        if self.counterexample or not self.proof:
            return "false" if self.counterexample else "open"
        return "conditional" if self.proof.assumes or any(decay.factors for decay in self.decays) else "proved"


def global_stability(model: Model, values: Values, disease: str = "") -> GlobalStability:
    """Is the disease-free state globally stable whenever R0 < 1, in the whole model or with one disease alone?

    The question is about all parameter values. `values` are where a counterexample is sought first, and where the
    weights and limits of a proof are evaluated.
    """
    if disease and disease not in model.diseases:
        raise PaperError(unknown("disease", disease, model.diseases))
    return _settle(model, tuple((name, values[name]) for name in model.values), disease)


@lru_cache(maxsize=32)
def _settle(model: Model, given: tuple[tuple[str, float], ...], disease: str) -> GlobalStability:
    values = dict(given)
    system = face(model, (disease,) if disease else tuple(model.diseases))
    system = {x: system[x] for x in ledger(model).states if x in system}
    branches = {b.states: b for b in next_generation(model).branches if set(b.states) <= system.keys()}
    if not branches:
        raise PaperError(f"{disease} cannot spread alone, so ask about the whole model")
    proof, everyone = prove(model, system, values), list(branches.values())
    if isinstance(proof, str):
        return GlobalStability(disease, None, (), proof, _refute(model, values, everyone, everyone))
    decays = tuple(_decay(branches[block], factors, values) for block, factors in proof.order if block in branches)
    suspects = [decay.branch for decay in decays if decay.factors or proof.assumes]
    return GlobalStability(disease, proof, decays, "", _refute(model, values, suspects, everyone) if suspects else None)


def _decay(branch: Branch, factors: Equations, values: Values) -> Decay:
    f, v = branch.matrices(branch.dfe.at(values))
    sizes = np.array([[evaluate(factors.get(x, sp.S.One), values)] for x in branch.states])
    larger = f * sizes
    z, vectors = np.linalg.eig(np.linalg.solve(v, larger).T)
    weights, bound = np.linalg.solve(v.T, np.abs(vectors[:, np.argmax(z.real)])), spectral_radius(larger, v)
    named = dict(zip(map(str, branch.states), (weights / weights.max()).tolist(), strict=True))
    return Decay(branch, factors, spectral_radius(f, v) / bound if bound else float(1 / sizes.max()), named)


def _refute(model: Model, values: Values, suspects: list[Branch], branches: list[Branch]) -> Counterexample | None:
    """Try the given values, then one parameter changed at a time, then all; each with some suspects just below 1."""
    book, groups = ledger(model), [[branch] for branch in suspects[:4]] + ([suspects] if len(suspects) > 1 else [])
    inside = support(model, next_generation(model).dfe.at(values), {x for branch in suspects for x in branch.states})
    empty = dict.fromkeys(compress(book.states, ~inside), sp.S.Zero)
    used = sp.Tuple(*(model.rhs[x].xreplace(empty) for x in compress(book.states, inside))).free_symbols
    own = {name: values[name] for name in sorted(map(str, used)) if name in model.values}

    def attempt(point: Values, group: list[Branch], level: float) -> Counterexample | None:
        targets = {b: level if b in group else level / 2 for b in branches if b in group or side(b.value(point)) >= 0}
        healthy = admissible(model, moved(model, point, targets) if level else point)
        if healthy and side(r0 := max(branch.value(healthy) for branch in branches)) < 0:
            for e in search(model, healthy, support(model, healthy, {x for b in group for x in b.states}), 6):
                if any(e.state[x.name] for x in model.infected) and e.growth_within < 0 and _returns(model, healthy, e):
                    return Counterexample(moved_from(values, {k: healthy[k] for k in values}), r0, e)
        return None

    budget, scales = 1000 // len(book.states) // len(groups), (10, 0.1, 100, 0.01)
    single = ({name: rounded((own[name] or 0.01) * k, 2)} for k, name in product(scales, own))
    changes = chain([{}], islice(single, budget), islice(scattered(model, own, 4 + min(30, budget)), 4, None))
    for change, group in product(changes, groups):
        with suppress(SolverError):
            if found := attempt({**values, **change}, group, 0.98):
                plainer = (attempt({**values, **change}, group, level) for level in (0, 0.5, 0.8, 0.9))
                return next(filter(None, plainer), found)
    return None


def _returns(model: Model, healthy: Values, found: Equilibrium) -> bool:
    """The second method: does a simulation come back, if it starts with 1% fewer cases?"""
    book = ledger(model)
    x, system = book.vector(found.state), book.rhs
    with suppress(SolverError):
        times = np.array([0, -20 / found.growth_within])
        return np.allclose(integrate(system, healthy, 0.99 * x + 0.01 * book.vector(healthy), times)[-1], x, 1e-4, 0)
    return False
