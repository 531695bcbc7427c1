"""Is R0 < 1 enough for every infection to die out? A proof if there is one, and else a counterexample.

Neither counts unless verify.py accepts it.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.model import Equations, Model, Values
from epiaudit.core.next_generation import Branch, next_generation, spectral_radius
from epiaudit.core.numeric import evaluate
from epiaudit.endemic.equilibria import face
from epiaudit.paper.certificates import Fact, model_certificate, refusal
from epiaudit.proofs.dying_out import prove, without_counters
from epiaudit.proofs.persistence import Counterexample, Question, at_given_values, at_other_values, without_collapse
from epiaudit.proofs.proof import Proof


@dataclass(frozen=True)
class Decay:
    """One branch of a proof, at the given values. It dies out while it is below `limit`."""

    branch: Branch
    factors: Equations  # by which rows of F are enlarged, to bound the new infections; mostly there are none
    limit: float
    weights: dict[str, float]  # of the linear Lyapunov function that the Perron vector gives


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
        if self.counterexample:
            return "false"
        if not self.proof:
            return "open"
        return "conditional" if self.proof.conditional else "proved"

    @property
    def facts(self) -> tuple[Fact, ...]:
        """For a certificate: the counterexample, the collapse that it replaces, and the proof, as far as they exist."""
        collapse = self.counterexample and self.counterexample.collapse
        return tuple(part.fact for part in (self.counterexample, collapse, self.proof) if part)


def global_stability(model: Model, values: Values, disease: str = "") -> GlobalStability:
    """Is the disease-free state globally stable whenever R0 < 1, in the whole model or with one disease alone?

    The question is about all parameter values, but that one listed as 0 is switched off on purpose. `values` are where
    a counterexample is sought first, and where the weights and limits of a proof are evaluated.
    """
    if disease and disease not in model.diseases:
        raise PaperError(unknown("disease", disease, model.diseases))
    return _prove_or_refute(model, tuple((name, values[name]) for name in model.values), disease)


@lru_cache(maxsize=32)  # a page asks again for its table of versions
def _prove_or_refute(model: Model, given: tuple[tuple[str, float], ...], disease: str) -> GlobalStability:
    question = question_about(_within_its_limits(model.with_values(dict(given))), disease)
    proof = certified_proof(question)
    if isinstance(proof, str):
        result, suspects = GlobalStability(disease, None, (), proof, None), list(question.branches)
    else:
        result = GlobalStability(disease, proof, _decays(question, proof), "", None)
        suspects = [decay.branch for decay in result.decays if decay.factors or proof.assumes]
    found = at_given_values(question)
    if suspects and not found:
        found = at_other_values(replace(question, enough=_enough(result.proof)), suspects)
    return replace(result, counterexample=without_collapse(question, found)) if found else result


def _enough(proof: Proof | None) -> list[sp.Expr]:
    """The signs that a proof assumes, if it needs nothing more. Where they hold there is no counterexample to find."""
    return proof.assumes if proof and not proof.enlarges else []


def _within_its_limits(model: Model) -> Model:
    """A factor 1 - p does not make p a fraction where the values themselves put it above 1."""
    fractions = frozenset(name for name in model.fractions if model.values.get(name, 0) <= 1)
    complements = tuple(rest for rest in model.complements if evaluate(rest, model.values) >= -1e-12)
    unchanged = (fractions, complements) == (model.fractions, model.complements)
    return model if unchanged else replace(model, fractions=fractions, complements=complements)


def question_about(model: Model, disease: str = "") -> Question:
    system = without_counters(model, face(model, (disease,)) if disease else model.rhs)
    branches = [branch for branch in next_generation(model).branches if set(branch.states) <= system.keys()]
    if not branches:
        raise PaperError(f"{disease} cannot spread alone, so ask about the whole model")
    return Question(model, model.values, disease, system, branches)


def certified_proof(question: Question) -> Proof | str:
    """A proof that verify.py accepts; or else what could not be verified."""
    proof = prove(question.model, question.system, question.values)
    if isinstance(proof, str):
        return proof
    objection = refusal(model_certificate(question.model, [proof.fact], question.disease))
    return f"the proof that our search proposes is one (verify.py objects that {objection})" if objection else proof


def _decays(question: Question, proof: Proof) -> tuple[Decay, ...]:
    pairs = (
        (branch, factors)
        for states, factors in proof.order
        for branch in question.branches
        if branch.states[0] in states
    )
    return tuple(_decay(branch, factors, question.values) for branch, factors in pairs)


def _decay(branch: Branch, factors: Equations, values: Values) -> Decay:
    f, v = branch.matrices(branch.dfe.at(values))
    sizes = np.array([[evaluate(factors.get(x, sp.S.One), values)] for x in branch.states])
    larger = f * sizes
    roots, vectors = np.linalg.eig(np.linalg.solve(v, larger).T)
    weights = np.linalg.solve(v.T, np.abs(vectors[:, np.argmax(roots.real)]))
    named = dict(zip(map(str, branch.states), (weights / weights.max()).tolist(), strict=True))
    bound = spectral_radius(larger, v)
    return Decay(branch, factors, spectral_radius(f, v) / bound if bound else float(1 / sizes.max()), named)
