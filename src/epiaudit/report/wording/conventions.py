"""Other valid definitions of R0."""

from epiaudit.checks.conventions import Convention
from epiaudit.report.text import listing, maths


def described(convention: Convention) -> str:
    if convention.name == "square":
        return "it is `R_0^2`, the growth over two generations"
    if convention.name == "same threshold":
        return "it equals 1 exactly where `R_0` does, as another split of `F` and `V` would"
    if convention.name == "raised branches":
        powers = [f"the {name} branch to the power {power}" for name, power in convention.powers.items() if power != 1]
        return f"it raises {listing(powers)}"
    flows = listing(f"from {maths(source)} to {maths(target)}" for source, target in convention.flows[:4])
    return f"it counts the flow {flows}{' and the like' if convention.flows[4:] else ''} as new infection, in `F`"
