"""Random small models. Whatever is proved of one, a hunt over its values and starts must fail to refute.

The hunt shares nothing with the prover or the checker: it simulates large outbreaks just below the threshold.
"""

import numpy as np
import pytest
import sympy as sp
from models import toml
from scipy.integrate import solve_ivp

from epiaudit import next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.endemic.parameter_space import at_level
from epiaudit.proofs.global_stability import certified_proof, question_about

INCIDENCES = ["b*I", "b*I/N", "b*I/(1 + a*I)", "b*I*exp(-a*I)", "b*I*(1 + a*I)", "b*I/(1 + a*S)", "b*I*(1 + a*R)"]
OPTIONAL = [  # (source, target, flow); some of them make a bifurcation backward
    ("I", None, "d*I"),
    ("R", "S", "w*R"),
    ("I", "S", "r*I"),
    ("S", "R", "v*S"),
    ("R", "E", "(1 - e)*f*R"),
    ("R", "E", "h*f*R"),
    ("E", "I", "x*f*E"),
    ("I", "R", "q*I/(1 + c*I)"),
    ("R", "I", "z*R"),  # listed as 0
    ("I", "R", "u*I^2"),
]
PARAMETERS = "L m b g s a d w r v h x q c u"


def random_file(rng):
    flows = [(None, "S", "L"), ("S", "E", "f*S"), ("E", "I", "s*E"), ("I", "R", "g*I")]
    flows += [(x, None, f"m*{x}") for x in "SEIR"] + [flow for flow in OPTIONAL if rng.random() < 0.22]
    equations = dict.fromkeys("SEIR", "0")
    for source, target, flow in flows:
        for x, sign in ((source, "-"), (target, "+")):
            if x:
                equations[x] += f" {sign} {flow}"
    values = {name: round(10 ** rng.uniform(-1, 0.5), 2) for name in PARAMETERS.split()} | {"e": 0.5, "z": 0}
    return toml("E I", equations, values, definitions={"N": "S + E + I + R", "f": rng.choice(INCIDENCES)})


def values_to_try(model, proof, rng, count):
    """Just below the threshold, and within all that the proof states."""
    for _ in range(20 * count):
        values = {name: 10 ** rng.uniform(-1.5, 1.5) for name in PARAMETERS.split()} | {"e": rng.random(), "m": 1.0}
        values["z"] = 0.0 if not proof or proof.premises.ties else 10 ** rng.uniform(-1, 1)
        factors = [evaluate(k, values) for _, rows in (proof.order if proof else ()) for k in rows.values()]
        values = at_level(next_generation(model), values, ["b"], 0.9 / max(factors, default=1))
        if count and all(evaluate(c.margin, values) > 0 for c in (proof.premises.conditions if proof else ())):
            count -= 1
            yield values


def persists(model, proof, rng, count):
    names = list(model.values)
    symbols = [sp.Symbol(name, positive=True) for name in names]
    rates = sp.lambdify([sp.Dummy(), model.states, symbols], list(model.rhs.values()))
    for values in values_to_try(model, proof, rng, count):
        dfe_point = next_generation(model).dfe.at(values)
        start = values["L"] * rng.dirichlet(np.ones(4)) * rng.choice([1, 5])
        run = solve_ivp(rates, (0, 1e5), start, "LSODA", args=([values[k] for k in names],), rtol=1e-7, atol=1e-12)
        if not np.allclose(run.y[:, -1], [dfe_point[x.name] for x in model.states], 1e-4, 1e-6):
            return True
    return False


@pytest.mark.slow
def test_no_outbreak_persists_where_dying_out_is_proved(load):
    rng, proved, refuted = np.random.default_rng(0), 0, 0
    for k in range(18):
        text = random_file(np.random.default_rng(k))
        model = load(text).model
        proof = certified_proof(question_about(model))
        if isinstance(proof, str):
            assert "verify.py objects" not in proof, text
            refuted += persists(model, None, rng, 12)
        else:
            proved += 1
            assert not persists(model, proof, rng, 12), text
    assert proved >= 6
    assert refuted >= 4  # so the hunt can succeed
