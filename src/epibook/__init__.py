"""The book's helper: what every chapter would otherwise repeat, and nothing else. Read its files in this order.

model.py        a model, its disease-free state, F and V, the Jacobian and the sensitivity indices
simulation.py   the model over time
thresholds.py   the value of a parameter at which a disease's number is 1
chapter.py      flags, and the results that a sweep collects
values.py       the numbers of one run, checked
display.py      formulas, sentences and tables
figures.py      figures, and the numbers behind them
"""

from epibook.chapter import Chapter, begin, here, read_results, theorem, verdict
from epibook.display import say, show, show_model, show_rates, table, table_by_name
from epibook.figures import bars, figure, finish
from epibook.model import (
    Model,
    abbreviated,
    confirmed_R0,
    disease_free,
    growth_rate,
    index,
    indices,
    jacobian,
    next_generation,
    same,
    symbols,
)
from epibook.simulation import Run, effect, simulate, simulate_to_draw
from epibook.thresholds import show_dependence, show_thresholds, threshold
from epibook.values import Values, function, read_values, value

__all__ = [
    "Chapter", "Model", "Run", "Values",
    "abbreviated", "bars", "begin", "confirmed_R0", "disease_free", "effect", "figure", "finish", "function",
    "growth_rate", "here", "index", "indices", "jacobian", "next_generation", "read_results", "read_values", "same",
    "say", "show", "show_dependence", "show_model", "show_rates", "show_thresholds", "simulate", "simulate_to_draw",
    "symbols", "table", "table_by_name", "theorem", "threshold", "value", "verdict",
]  # fmt: skip
