"""A counterexample that rests on an endemic equilibrium, with all that verify.py needs to find that state again."""

from typing import Any

import numpy as np
import sympy as sp

from epiaudit.core.expressions import to_text
from epiaudit.core.model import Model, Values, rounded
from epiaudit.endemic.ledger import conserved, ledger
from epiaudit.paper.certificates import Fact, counterexample


def at_endemic_state(model: Model, healthy: Values, equilibrium: Values, claim: str, **entries: Any) -> Fact:
    """`healthy` holds the parameters and the disease-free state, whose size each conserved total keeps."""
    book = ledger(model)
    laws = conserved(model, healthy, book.vector(equilibrium) > 0).values()
    if laws and not any(np.any(law % 1) for law in laws):  # other weights depend on the parameters
        entries["conserved"] = [to_text(sp.Matrix(law.astype(int)).dot(book.states)) for law in laws]
    dfe = {x.name: rounded(healthy[x.name], 12) for x in book.states if healthy[x.name]}
    return counterexample(claim, values=healthy, endemic=equilibrium, dfe=dfe, **entries)
