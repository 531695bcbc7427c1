"""The mathematics of a compartmental model. It needs no paper file, and imports nothing from the other folders.

    model = model_from({"S": "L - b*S*I - m*S", "I": "b*S*I - g*I"}, ["I"], {"L": 2, "b": 0.03, "g": 0.5, "m": 0.1})
    next_generation(model).r0  # L*b/(g*m)

Read the method in this order. Each step has helpers, in brackets, that can wait for a second reading.

1. model            dx/dt = f(x; p) as SymPy expressions, at one set of values
                    (equations: from a dict; expressions, tokens: the parser; fractions)
2. terms            each equation as a list of coefficient times shape, however it was spelt
                    (normal_form, division)
3. flows            who moves where, and which flows are new infections
                    (transfers: a gain and its loss; pools: susceptibles without an equation)
4. disease_free     the equilibrium without infection
                    (settling: in numbers; solving: as formulas)
5. next_generation  F, V, and R0 as the spectral radius of F V^-1
                    (closed_form: its formula; admissible, trials: other values at which to test a claim)
6. local_stability  the Jacobian there, and why R0 = 1 is its threshold
7. sensitivity      the indices of R0
8. simulation       the course in time
                    (integrator, quiet)

The rest knows nothing of epidemics: algebra (SymPy), numeric (NumPy), compiled (CasADi), overflow and errors.
"""

from epiaudit.core.disease_free import disease_free
from epiaudit.core.equations import model_from
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.model import Model
from epiaudit.core.next_generation import next_generation
from epiaudit.core.sensitivity import sensitivity_indices
from epiaudit.core.simulation import Trajectory, simulate

__all__ = [
    "Model",
    "PaperError",
    "SolverError",
    "Trajectory",
    "disease_free",
    "growth_rate",
    "model_from",
    "next_generation",
    "sensitivity_indices",
    "simulate",
]
