"""The map of who persists, against simulations of the whole model."""

import numpy as np
import pytest
from models import DATA, toml

import epiaudit as ea
from epiaudit.endemic.persistence import persistence_map

STRAINS = "S = L - (b*I + c*J + m)*S; I = b*S*I - g*I; J = c*S*J - g*J"
VALUES = "L = 10; m = 0.1; g = 0.5; b = 0.02; c = 0.05"
TWO = '[model.diseases]\nA = ["I"]\nB = ["J"]\n'


def pair_of(paper, **rates):
    return tuple(ea.bifurcation(paper.model, paper.values, rate, disease) for disease, rate in rates.items())


def test_competing_strains_exclude_each_other(load):
    found = persistence_map(pair_of(load(toml("I J", STRAINS, VALUES) + TWO), A="b", B="c"), np.array([0.5, 2.0, 4.0]))
    grid = found.outcomes.tolist()
    assert (grid[0], grid[2][:2], grid[1][2]) == (["neither", "B only", "B only"], ["A only"] * 2, "B only")
    assert found.margins["A only"][2, 1] == pytest.approx(np.log(4 / 2))  # so the boundary is the diagonal


def test_a_co_infection_that_is_passed_on_whole_keeps_both_diseases(load):
    equations = STRAINS.replace("+ m)", "+ m + k*K)") + "; K = k*S*K - g*K"
    paper = load(toml("I J K", equations, VALUES + "; k = 0.015") + TWO.replace('"]', '", "K"]'))
    grid = persistence_map(pair_of(paper, A="b", B="c"), np.array([0.5, 2.0, 4.0])).outcomes  # K's number is 3
    assert (grid[0, 0], grid[1, 0], grid[2, 0], grid[1, 2]) == ("both", "both", "A only", "B only")


def test_one_rate_for_two_diseases_gives_no_map(load):
    paper = load(toml("I J", STRAINS.replace("c*", "b*c*"), VALUES) + TWO)
    with pytest.raises(ea.SolverError, match="b moves B too"):
        persistence_map(pair_of(paper, A="b", B="c"), np.array([0.5, 2.0]))


def survivors(paper, pair, levels):
    """The diseases that are left after a long run from a few cases of each."""
    rates = {
        one.parameter: ea.parameter_for(one.branch, one.values, one.parameter, level)
        for one, level in zip(pair, levels, strict=True)
    }
    dfe_point = ea.disease_free(paper.model).at(paper.values)
    start = {x.name: 0.01 if x in paper.model.infected else dfe_point[x.name] for x in paper.model.states}
    run = ea.simulate(paper, rates | start | {"horizon": 1e5})
    return {name for name, carriers in paper.model.diseases.items() if run[carriers[0].name][-1] > 1e-3}


def test_the_co_infection_branch_takes_part():
    paper = ea.load_paper(DATA / "hiv_malaria_14.toml", "repaired")
    pair, levels = pair_of(paper, malaria="beta_M", HIV="beta_H"), np.array([0.5, 1.1, 1.35, 1.48, 3.0])
    grid = persistence_map(pair, levels).outcomes
    assert grid[0].tolist() == ["co-infection persists"] * 3 + ["HIV only"] * 2  # its own number is 1.41
    assert {"malaria only", "HIV only", "co-infection persists"} <= set(grid.flat)
    for (i, j), outcome in np.ndenumerate(grid):
        left = survivors(paper, pair, (levels[i], levels[j]))
        if outcome == "co-infection persists":
            assert "co-infection" in left
        else:
            assert left == ({"HIV", "malaria"} if outcome == "both" else {outcome.removesuffix(" only")})
