"""What a paper's values imply, as remarks that can be cited. The papers claim nothing here."""

from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Claim, Paper


def implied(paper: Paper, claim: Claim) -> dict:
    """The entry of [scales] that has the claim's title."""
    scale = paper.scales[claim.title]
    low, high = scale.expect
    return {"margin": None, "value": evaluate(scale.formula, paper.values), "low": float(low), "high": float(high)}
