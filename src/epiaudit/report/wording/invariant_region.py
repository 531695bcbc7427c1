"""A printed invariant region."""

from epiaudit.checks.invariant_region import InvariantRegion
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number, settings
from epiaudit.report.wording import Words


def words(result: InvariantRegion, paper: Paper, key: str) -> Words:
    computed = f"No total can grow past its bound, at any of {result.trials} points across the parameter space."
    if result.witness:
        moved = settings(paper.changed(result.witness))
        computed = f"A total can grow past its bound, {f'with {moved}' if moved else 'at the listed values'}."
    outside = listing(
        f"{maths(name)} starts at {number(start)}, against a bound of {number(bound, 3)}"
        for name, (start, bound) in result.outside.items()
    )
    remark = f"The paper's simulations start outside the region: {outside}." if outside else ""
    return Words(computed, evidence=(remark,))
