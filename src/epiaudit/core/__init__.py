"""The mathematics of a compartmental model. It needs no paper file, and imports nothing from the other folders.

The docstrings share one example, an SEI model:

    equations = {"S": "L - b*S*I - m*S", "E": "b*S*I - (k + m)*E", "I": "k*E - g*I"}
    model = model_from(equations, ["E", "I"], {"L": 2, "b": 0.03, "m": 0.1, "k": 0.2, "g": 0.5})
    next_generation(model).r0  # L*b*k/(g*m*(k + m)), which is 0.8

The mathematics is in six files. Read them in this order:

1. model            dx/dt = f(x; p) as SymPy expressions, at one set of values
2. disease_free     the equilibrium without infection
3. next_generation  F, V, and R0 as the spectral radius of F V^-1
4. local_stability  the Jacobian there, and why R0 = 1 is its threshold
5. sensitivity      the indices of R0
6. simulation       the course in time

Which terms are new infections, and so belong in F, is a choice that the method leaves to the modeller. Where the
model does not declare them, rules of thumb choose. Read these if you doubt an F:

    terms           each equation as a list of coefficient times shape, however it was spelt
    flows           who moves where, and which flows are new infections
    transfers       which loss a gain comes from
    pools           susceptibles without an equation, as in b*I*(N - I - R)

The other files are tools, and can be skipped:

    reading a model         equations (model_from), table, expressions and tokens (the parser), fractions (p in 1 - p)
    finding formulas        solving (the disease-free state), closed_form (R0), normal_form, division, algebra
    finding numbers         settling (the disease-free state), integrator, numeric, compiled, overflow, quiet
    choosing other values   admissible (which are allowed), trials (at which to test a claim)
    failing                 errors

Throughout, `values` gives the parameters by name, and a `point` may give the compartments too. The `states` of a model
are its compartments. Bad input raises PaperError, with or without a paper file.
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
