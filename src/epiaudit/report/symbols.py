"""A name as TeX, shown whole.

SymPy's own printer reads endings such as cal, hat and norm as accents, so that Critical would lose its last letters.
Here only a Greek letter takes one, as in betatilde.
"""

import re

from sympy.printing.latex import greek_letters_set

_LETTERS = {name: f"\\{name}" for name in (*greek_letters_set - {"omicron"}, "ell", "aleph")}
_LETTERS |= {f"var{name}": f"\\var{name}" for name in ("epsilon", "phi", "pi", "rho", "sigma", "theta", "kappa")}
_LETTERS |= {
    name: f"\\{name}"
    for name in ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
}
_LETTERS["lamda"] = r"\lambda"
_LETTERS |= {
    name + accent: f"\\{accent}{{{letter}}}" for name, letter in _LETTERS.items() for accent in ("hat", "bar", "tilde")
}
_NUMBERED_PIECE = re.compile(r"([kw]_.+)__(\d+)")  # of R0, such as w_E__2
_PIECE = re.compile(r"([kw])_([^_]+_[^_]+)")  # such as k_I_M


def symbol_tex(name: str) -> str:
    """beta_h is a Greek letter with a subscript, as is beta1; a longer word is upright; X_star is starred."""
    if name.endswith("__0") and name != "__0":  # at the disease-free state
        return f"{symbol_tex(name.removesuffix('__0'))}^{{0}}"
    if piece := _NUMBERED_PIECE.fullmatch(name):
        return f"{symbol_tex(piece[1])}^{{({piece[2]})}}"
    if piece := _PIECE.fullmatch(name):
        return f"{piece[1]}_{{{symbol_tex(piece[2])}}}"
    if name.endswith("_star") and name != "_star":
        return f"{{{symbol_tex(name.removesuffix('_star'))}}}^*"
    return _subscripted(name)


def _subscripted(name: str) -> str:
    base, *indices = name.split("_")
    if not base or not all(indices):  # an underscore that starts no subscript
        return _upright(name.replace("_", r"\_"))
    numbered = re.fullmatch(r"([^\W\d]+)([0-9]+)", base)
    if numbered:
        base, indices = numbered[1], [numbered[2], *indices]
    subscript = "_{" + " ".join(_LETTERS.get(index, index) for index in indices) + "}" if indices else ""
    if base not in _LETTERS and re.fullmatch(r"[A-Za-z]{3}[A-Za-z0-9]*", base):
        return _upright(base, subscript)
    return _LETTERS.get(base, base) + subscript


def _upright(word: str, subscript: str = "") -> str:
    return rf"\,\mathrm{{{word}}}{subscript}\,"  # spaced, so that two words in a product stay two
