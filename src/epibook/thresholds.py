"""What would end an infection, and how much R0 leans on values that we assumed."""

from collections.abc import Mapping

import sympy as sp

from epibook.display import as_file, table, table_text, write
from epibook.model import growth_rate, indices
from epibook.values import Values, at, value


def threshold(R: sp.Expr, name: str, values: Values) -> float | None:
    """The value of one parameter at which R is 1, with the rest held; None if no possible value gives that.

    The square of R is a ratio of polynomials, so every root can be found exactly. Of several we take the nearest.
    """
    listed, p = values[name], sp.Symbol(name)
    excess = at(R**2 - 1, values, but=[p], kind=sp.Rational)
    if not excess.is_rational_function(p):
        raise ValueError(f"The square of {R} is no ratio of polynomials in {name}, so its roots are out of reach.")
    roots = [float(root) for root in sp.Poly(sp.numer(sp.cancel(excess)), p).real_roots()]
    possible = [root for root in roots if root > 0 and (root <= 1 or name not in values.fractions)]
    return min(possible, key=lambda root: abs(root - listed), default=None)


def growth_on_both_sides(J: sp.Matrix, name: str, level: float, values: Values) -> tuple[float, float]:
    """The second method: 0.1% to each side of a threshold, some block of J must grow on one side only."""
    sides = [J.xreplace({sp.Symbol(name): level * factor}) for factor in (0.999, 1.001)]
    for block in J.strongly_connected_components():
        below, above = (growth_rate(side[block, block], values) for side in sides)
        if below * above < 0:
            return below, above
    raise ValueError(f"A formula is 1 at {name} = {level:.4g}, but no growth rate changes its sign there.")


def show_thresholds(branches: Mapping[str, sp.Expr], J: sp.Matrix, names: str, values: Values) -> None:
    """Display the threshold of each of these parameters for each disease. J is the model's F - V."""
    saved: list[tuple] = []
    rows: list[tuple] = []
    for disease, R in branches.items():
        levels = {name: threshold(R, name, values) for name in names.split()}
        for name, level in levels.items():
            saved.append((disease, name, values[name], "" if level is None else level))
            if level is not None:
                rows.append((disease, f"`{name}`", values[name], level, *growth_on_both_sides(J, name, level, values)))
        if others := [f"`{name}`" for name, level in levels.items() if level is None]:
            side = "above" if value(R, values) > 1 else "below"
            rows.append((disease, ", ".join(others), "", f"none: it stays {side} 1", "", ""))
    header = ["Disease", "Parameter", "Its value", "The number is 1 at", "Growth rate just below", "Just above"]
    file = as_file("thresholds", ["disease", "parameter", "listed", "threshold"], saved)
    write(table_text(header, rows), record=file)


def show_dependence(branches: Mapping[str, sp.Expr], assumed: str, values: Values) -> None:
    """Display whose number each assumed value enters, and its index for the disease that decides R0."""
    by_disease = {disease: indices(R, values) for disease, R in branches.items()}
    leader = max(branches, key=lambda disease: value(branches[disease], values))
    rows = []
    for name in assumed.split():
        enters = [disease for disease, R in branches.items() if R.has(sp.Symbol(name))]
        index = by_disease[leader].get(name)
        effect = "no" if index is None else f"yes: {index:+.2g}% for each 1%".replace("-", "−")
        rows.append((f"`{name}`", values[name], ", ".join(enters) or "none", effect))
    table(["Assumed", "Our value", "It enters the number of", "Does a small change move `R_0`?"], rows)
