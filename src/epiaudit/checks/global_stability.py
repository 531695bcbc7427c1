"""The theorem that every solution tends to the disease-free state wherever the paper's number is below 1.

That number is the one of the local theorem: a printed formula, or else the model's own R0. The theorem is
reproduced only by a proof that needs nothing beyond the claim's scope, and discrepant only by a counterexample inside
that scope. verify.py decides on both.
"""

from dataclasses import dataclass, replace

from epiaudit.checks import local_stability
from epiaudit.checks.explanations import printed_formula
from epiaudit.checks.result import Result
from epiaudit.checks.threshold import as_function
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import GlobalStability, global_stability
from epiaudit.proofs.proof import Proof


@dataclass(frozen=True, kw_only=True)
class DyingOut(Result):
    found: GlobalStability


def measure(paper: Paper, key: str) -> DyingOut | local_stability.LocalStability:
    """Our proof is for the model's own R0. It carries over if the local theorem holds for the printed one."""
    formula = printed_formula(paper, key)
    if formula is not None:
        local = local_stability.measure(paper, key)
        if not local.holds:
            return replace(local, kind="local-stability")
    found = global_stability(paper.model, paper.values)
    if example := found.counterexample:
        if formula is not None and as_function(paper.model, formula)(paper.values | example.changed) >= 1:
            return DyingOut(verdict="unproven", found=found)  # the paper claims nothing there
        witness = {**paper.values, **example.changed, **example.equilibrium.state}
        return DyingOut(verdict="discrepant", found=found, witness=witness, facts=(example.fact,))
    if found.proof and covers(found.proof, paper):
        return DyingOut(verdict="reproduced", found=found, facts=(found.proof.fact,))
    return DyingOut(verdict="unproven", found=found)


def covers(proof: Proof, paper: Paper) -> bool:
    """What the scope holds is no further condition. Nor is the size of a closed population, which the file declares."""
    held = {p.name for p in proof.premises.ties} <= paper.model.ties.keys()
    return held and not (proof.assumes or proof.enlarges)
