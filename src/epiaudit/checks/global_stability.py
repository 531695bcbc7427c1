"""The theorem that every solution tends to the disease-free state wherever the model's R0 is below 1.

It is reproduced only by a proof that needs nothing beyond the claim's scope, and discrepant only by a stable endemic
state inside that scope. verify.py decides on both.
"""

from dataclasses import dataclass

from epiaudit.checks.result import Result
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import GlobalStability, global_stability
from epiaudit.proofs.proof import Proof


@dataclass(frozen=True, kw_only=True)
class DyingOut(Result):
    found: GlobalStability


def measure(paper: Paper, key: str) -> DyingOut:
    found = global_stability(paper.model, paper.values)
    if example := found.counterexample:
        witness = {**paper.values, **example.changed, **example.equilibrium.state}
        return DyingOut(verdict="discrepant", found=found, witness=witness, facts=(example.fact,))
    if found.proof and covers(found.proof, paper):
        return DyingOut(verdict="reproduced", found=found, facts=(found.proof.fact,))
    return DyingOut(verdict="unproven", found=found)


def covers(proof: Proof, paper: Paper) -> bool:
    """What the scope holds is no further condition. Nor is the size of a closed population, which the file declares."""
    held = {p.name for p in proof.premises.ties} <= paper.model.ties.keys()
    return held and not (proof.assumes or proof.enlarges)
