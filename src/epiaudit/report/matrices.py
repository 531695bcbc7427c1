"""Matrices as TeX, narrow enough for a phone."""

import numpy as np
import sympy as sp

from epiaudit.report.maths import equation, formula, tex, width

ROOM = 32  # for a matrix, in characters as seen
GAP = 2  # between its columns
MAX_COLUMNS = 7


def entry_name(name: str, i: int, j: int) -> sp.Symbol:
    """K_{1,2} for the entry (0, 1) of K. The subscript of a name such as F_M is dropped."""
    return sp.Symbol(f"{name.partition('_')[0]}_{i + 1},{j + 1}")


def matrix(name: str, entries: sp.Matrix, title: str = "") -> str:
    """The matrix, under its name or a `title` in TeX. Entries that would make it too wide are named, and follow it.

    A matrix of many columns is only a list of its non-zero entries.
    """
    title = title or tex(sp.Symbol(name))
    if entries.shape == (1, 1):
        return equation(title, entries[0])
    places = sorted(entries.todok())
    if entries.cols > MAX_COLUMNS:
        return "\n\n".join(equation(entry_name(name, *place), entries[place]) for place in places)
    shown, named = _narrowed(name, entries)
    cells = [[tex(entry).replace(r"\frac", r"\dfrac") for entry in row] for row in shown.tolist()]
    return "\n\n".join([_pmatrix(title, cells), *(equation(shown[place], entries[place]) for place in named)])


def _narrowed(name: str, entries: sp.Matrix) -> tuple[sp.Matrix, list[tuple[int, int]]]:
    """The matrix with names for its long entries, or if need be for all but the shortest; and their places."""
    shown, named = entries.as_mutable(), []
    for widest in (10, 4):
        if _width(shown) > ROOM:
            named = [place for place, entry in sorted(entries.todok().items()) if width(entry) > widest]
            for place in named:
                shown[place] = entry_name(name, *place)
    return shown, named


def numeric_matrix(name: str, entries: np.ndarray) -> str:
    return _pmatrix(name, [[tex(sp.Float(f"{entry:.3g}", 3)) if entry else "0" for entry in row] for row in entries])


def _width(entries: sp.Matrix) -> float:
    return round(sum(max(map(width, entries.col(j))) + GAP for j in range(entries.cols)), 1)


def _pmatrix(title: str, cells: list[list[str]]) -> str:
    rows = r" \\ ".join(" & ".join(row) for row in cells)
    return formula(rf"${title} = \begin{{pmatrix}} {rows} \end{{pmatrix}}$")
