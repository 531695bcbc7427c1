import numpy as np
import pytest
import roadrunner
from models import DATA, PAPERS

from epiaudit import load_paper, simulate
from epiaudit.publish.sbml import to_sbml


@pytest.mark.parametrize(
    ("name", "variant"), [("chitnis_2008", None), *((p, v) for p in PAPERS for v in (None, "repaired"))]
)
def test_another_engine_gives_our_trajectories(name, variant):
    paper = load_paper(DATA / f"{name}.toml", variant)
    ours, engine = simulate(paper, rtol=1e-11), roadrunner.RoadRunner(to_sbml(paper))
    engine.integrator.relative_tolerance, engine.integrator.absolute_tolerance = 1e-12, 1e-16
    theirs = np.array(engine.simulate(times=ours.times.tolist(), selections=list(paper.initial)))
    assert np.all(np.abs(theirs - ours.states) <= 1e-6 * np.abs(ours.states).max(axis=0))
