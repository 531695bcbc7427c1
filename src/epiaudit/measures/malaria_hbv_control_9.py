"""The measures for Ashafa et al. (2022), and what its errors cost."""

from contextlib import suppress
from functools import lru_cache, partial

from scipy.integrate import trapezoid

from epiaudit.checks.compare import same
from epiaudit.checks.matrices import jacobian_block
from epiaudit.checks.measured import fact
from epiaudit.checks.optimality import rules_with, solution_with
from epiaudit.control.controlled_model import incidence
from epiaudit.control.forward_backward import sweep
from epiaudit.control.problem import Solution, Task
from epiaudit.control.strategies import averages, control_of, initial_costates, optimum, task_of, total
from epiaudit.core.errors import SolverError
from epiaudit.core.model import rounded
from epiaudit.core.numeric import evaluate
from epiaudit.measures import Plan
from epiaudit.measures.plausibility import implied
from epiaudit.paper.certificates import typed
from epiaudit.paper.contents import Claim, Paper
from epiaudit.paper.load import version
from epiaudit.paper.simulation import simulate
from epiaudit.report.chapter import Chapter
from epiaudit.report.failures import FAILURES
from epiaudit.report.notebook import heading, progress, say, show, show_table
from epiaudit.report.sections.control import show_optima, show_ranking


def theorem(chapter: Chapter, paper: Paper, claim: Claim) -> dict:
    block = jacobian_block(paper, ["I_hm", "I_v"])
    a_1, a_0 = claim.formulas["a_1"], claim.formulas["a_0"]
    eigenvalue = jacobian_block(paper, ["I_hH"])[0]
    printed = paper.claims["jacobian"].matrices["J"]["I_hH", "I_hH"]
    return {
        "jacobian": chapter.holds(paper, "jacobian"),
        "hbv": same(paper, printed, eigenvalue),
        "eigenvalue": evaluate(eigenvalue, paper.values),
        "quadratic": same(paper, a_1, -block.trace()) and same(paper, a_0, block.det()),
    }


def bounds(paper: Paper, claim: Claim) -> dict:
    costates = initial_costates(paper, "4")
    start = paper.values | paper.initial | costates
    sizes, facts = [], []
    for key, u, bound in [("control-3", "u_m2", "M_2"), ("control-4", "u_H2", "H_2")]:
        size = evaluate(paper.claims[key].formulas["law"], start)
        sizes.append(size)
        if not 0 <= size <= paper.values[bound]:
            law = {"law": typed(paper, "claims", key, "formulas", "law")}
            witness = {"values": costates, "state": paper.initial, "searched": "that these costates are the optimum's"}
            facts.append(fact(f"clipped({u}, law) = law", printed=law, **witness))
    return {"margin": not facts, "facts": facts, "largest": float(f"{max(sizes):.2g}")}


def swept(paper: Paper, strategy: str) -> Solution:
    """Where the paper's own sweep settles, with formula (60). Draws of the assumed values get a rough solve."""
    if not paper.drawn:
        found = solution_with(paper, strategy, ["control-2"])
        if found is None:
            raise SolverError(f"strategy {strategy}: the sweep with formula (60) does not settle")
        return found
    return _roughly_swept(task_of(paper, strategy), version(paper.path, paper.variant, {}))


@lru_cache(maxsize=1024)
def _roughly_swept(task: Task, listed: Paper) -> Solution:
    """Draws that differ only in our standard for a great impact pose the same task, and share its solve."""
    rules = rules_with(listed, ["control-2"])
    with suppress(SolverError):
        return sweep(task, rules, 1.0, steps=100, tolerance=1e-3, max_iterations=40)
    return sweep(task, rules, 1.0, steps=100, tolerance=1e-2)  # with all four controls it may swing a little


def average(paper: Paper, solution: Solution, name: str) -> float:
    return total(paper, solution, paper.meanings[name]) / paper.horizon


def impact(paper: Paper, claim: Claim) -> dict:
    """The figures come from the printed laws. Only (60) is wrong, so without it the sweep's end is the optimum."""
    great, strategy = paper.choice("great_impact"), str(claim.numbers["strategy"])
    found = {}
    if "u_H1" in control_of(paper).strategies[strategy]:
        before, after = (average(paper, swept(paper, s), "I_hmH") for s in ("none", strategy))
        found = {} if paper.drawn else {"optimal": averages(paper, strategy, "I_hmH")[1]}
    else:
        before, after = averages(paper, strategy, "I_hmH", great)
    change = after / before - 1 if before else 0.0
    return {"margin": -change - great, "before": before, "after": after, "change": change, **found}


def prevention(paper: Paper, claim: Claim) -> dict:
    low = at_low_ends(paper)
    found = {"malaria_low": average(low, optimum(low, "none"), "malaria")}
    found["malaria_low_after"] = average(low, swept(low, "1"), "malaria")
    for disease in ("malaria", "HBV"):
        found[disease] = average(paper, optimum(paper, "none"), disease)
        found[f"{disease}_after"] = average(paper, swept(paper, "1"), disease)
        found[f"{disease}_optimal"] = average(paper, optimum(paper, "1"), disease)
    return {"margin": None, **found}


def at_low_ends(paper: Paper) -> Paper:
    return paper.with_values({name: min(paper.quantities[name].range or ()) for name in ("beta_2", "alpha_mh")})


def length_of_hbv(paper: Paper, claim: Claim) -> dict:
    return implied(paper, claim) | {"longest": implied(at_low_ends(paper), claim)["value"]}


def register(chapter: Chapter) -> None:
    chapter.measures("stability")(partial(theorem, chapter))
    chapter.measures("control-bounds", general=True)(bounds)
    chapter.measures("fig-2", "fig-3", "fig-4", "fig-5", "fig-6")(impact)
    chapter.measures("prevention")(prevention)
    chapter.measures("value-population", "value-bites", "value-fatality")(implied)
    chapter.measures("value-hbv")(length_of_hbv)


def ranking(paper: Paper) -> None:
    """Of the repaired system first, since system (51) creates people who can then be infected."""
    name, strategies = paper.meanings, control_of(paper).strategies
    repaired = version(paper.path, "repaired", paper.given)
    deaths = name["d_1"] * name["malaria"] + name["d_2"] * name["HBV"]
    averted = {
        "repaired": show_ranking(repaired, deaths, "strategies-repaired"),
        "printed": show_ranking(paper, deaths, fold="The same table for system (51) as printed"),
    }
    answers = []
    for system, problem in {"repaired": repaired, "printed": paper}.items():
        costs = {s: optimum(problem, s).cost for s in strategies}
        cheapest = min(costs, key=costs.__getitem__)
        most = max(averted[system], key=averted[system].__getitem__)
        also = "and" if most == cheapest else f"but strategy {most}"
        answers.append(f"In the {system} system, strategy {cheapest} costs least {also} averts most infections.")
    say(" ".join(answers))
    say(
        "Prevention or treatment? In the repaired system, preventing both diseases costs {J_1} and averts {averted_1} "
        "infections; treating both costs {J_4} and averts {averted_4}.",
        **{f"J_{s}": optimum(repaired, s).cost for s in "14"},
        **{f"averted_{s}": averted["repaired"][s] for s in "14"},
    )
    _full_prevention(repaired)
    for s in strategies:
        if averted["printed"].get(s, 0) < 0 < averted["repaired"].get(s, 0):
            say(
                f"As printed, strategy {s} adds {{added}} infections. The people whom system (51) creates are the "
                "cause: without them it averts {averted}.",
                added=-averted["printed"][s],
                averted=averted["repaired"][s],
            )


def _full_prevention(paper: Paper) -> None:
    """The table ranks optima. With the paper's weights, the optimum of strategy 1 holds prevention back."""
    p = paper.values
    held = paper.with_values({"alpha_mh": (1 - p["M_1"]) * p["alpha_mh"], "alpha_H": (1 - p["H_1"]) * p["alpha_H"]})
    without, with_it = (total(case, optimum(case, "none"), incidence(paper)) for case in (paper, held))
    say(
        "So “dominated” speaks of these optima, and not of prevention itself: the paper's weights make the optimum of "
        "strategy 1 hold prevention back. At full effort throughout, it averts {averted} infections for an effort of "
        "{effort}.",
        averted=without - with_it,
        effort=(p["b_1"] * p["M_1"] ** 2 + p["b_2"] * p["H_1"] ** 2) / 2 * paper.horizon,
    )


def afterword(chapter: Chapter) -> None:
    show(heading("Do the errors matter?"))
    for part in (show_optima, _sign_error, _prevention_three_ways, _weights, _all_errors):
        with FAILURES.attempt():
            part(chapter.paper)


def _cost(found: Solution | None) -> float | str:
    """A sweep stops short of its limit, so we give three digits."""
    return rounded(found.cost, 3) if found else "no convergence"


def _co_infected(paper: Paper, found: Solution) -> float:
    """On average over the horizon."""
    course = found.states[:, list(paper.initial).index("I_hmH")]
    return rounded(trapezoid(course, found.times) / found.times[-1], 3)


def _sign_error(paper: Paper) -> None:
    say(
        "Strategy 1 prevents both diseases. Here is its cost with formula (60) in place of the right law. We chose "
        "four of the listed values within Table 2's ranges; the second row moves two of those to their low ends."
    )
    rows = []
    for case, problem in {"As listed": paper, "`beta_2` and `alpha_mh` lowest": at_low_ends(paper)}.items():
        solved = optimum(problem, "none"), optimum(problem, "1"), solution_with(problem, "1", ["control-2"])
        rows.append((case, *map(_cost, solved)))
    show_table("sign-error", ["Values", "Cost `J` without control", "At the optimum", "With formula (60)"], rows)


def _prevention_three_ways(paper: Paper) -> None:
    say(
        "Formula (60) can cut co-infection more than the optimum does. Its sign error may be why Figure 2 shows a "
        "great impact."
    )
    with_60 = solution_with(paper, "1", ["control-2"])
    solved = {"None": optimum(paper, "none"), "Optimal": optimum(paper, "1"), "By formula (60)": with_60}
    rows = [(label, _co_infected(paper, found), _cost(found)) for label, found in solved.items() if found]

    p = paper.values
    full = simulate(paper, {"alpha_mh": (1 - p["M_1"]) * p["alpha_mh"], "alpha_H": (1 - p["H_1"]) * p["alpha_H"]})
    cases = {name: full.mean(name) for name in ("I_hm", "I_hH", "I_hmH")}
    effort = {"u_m1": p["M_1"], "u_H1": p["H_1"], "u_m2": 0, "u_H2": 0}
    cost = evaluate(control_of(paper).cost, p | cases | effort) * paper.horizon
    rows.append(("At full effort", rounded(cases["I_hmH"], 3), rounded(cost, 3)))
    show_table("prevention", ["Prevention of both diseases", "Average number co-infected", "Cost `J`"], rows)


def _weights(paper: Paper) -> None:
    charged = paper.with_values({"a_3": paper.values["a_1"] + paper.values["a_2"]})
    say(
        "Why would an optimum withhold prevention? With the paper's weights a co-infection costs less a day than "
        "either disease alone, and deaths cost nothing. So a second infection can save money. With `a_3` raised to "
        "`a_1 + a_2`, the optimum of strategy 1 takes the average number co-infected to {after}.",
        after=averages(charged, "1", "I_hmH")[1],
    )
    before, after = averages(paper.with_values({"M_1": 0}), "2", "I_hmH")
    text = "In Figure 3, HBV treatment alone takes the average number co-infected from {before} to {after}."
    say(text, before=before, after=after)


def _all_errors(paper: Paper) -> None:
    say(
        "Last, the cost of every strategy by the auditor's own sweep, with the printed formulas clipped to their "
        "bounds. The last column repairs the system, so that treatment creates no one."
    )
    strategies, laws = control_of(paper).strategies, [f"control-{i}" for i in range(1, 5)]
    repaired = version(paper.path, "repaired", paper.given)
    ways = {
        "Derived": lambda s: optimum(paper, s),
        "`N_h` frozen": lambda s: solution_with(paper, s, frozen=True),
        "Printed controls": lambda s: solution_with(paper, s, laws),
        "Printed adjoints too": lambda s: solution_with(paper, s, paper.claims),
        "People conserved": lambda s: optimum(repaired, s),
    }
    solved = [{s: solve(s) for s in strategies} for solve in progress(list(ways.values()), "Running the sweep")]
    costs = [{s: found.cost for s, found in column.items() if found} for column in solved]
    rows = [(s, *(_cost(column[s]) for column in solved)) for s in strategies]
    rows.append(("Cheapest first", *(", ".join(sorted(column, key=column.__getitem__)) for column in costs)))
    show_table("errors", ["Strategy", *ways], rows)

    derived, _, by_printed_laws, *_ = costs
    excess = {s: cost / derived[s] - 1 for s, cost in by_printed_laws.items() if derived[s]}
    if worst := max(excess, key=excess.__getitem__, default=None):
        say(f"The printed control laws raise the cost by up to {100 * excess[worst]:.0f}%, in strategy {worst}.")
    printed, conserved = (optimum(problem, "5").states[:, :7].sum(axis=1) for problem in (paper, repaired))
    text = "Under strategy 5 the printed system goes from {start} people to {end}; the repaired one ends with {other}."
    say(text, start=printed[0], end=printed[-1], other=conserved[-1])


PLAN = Plan(
    register,
    order="""positivity balance invariant-region dfe r0 infected-equations ngm-hypotheses ngm-matrices jacobian
        stability controlled-balance adjoint-1 adjoint-2 adjoint-3 adjoint-4 adjoint-5 adjoint-6 adjoint-7
        adjoint-8 adjoint-9 control-1 control-3 control-4 control-bounds control-2 fig-2 fig-3 fig-4
        fig-5 fig-6 prevention""",
    headlines="r0 control-2 controlled-balance adjoint-1 fig-6",
    retested="fig-2 fig-3 fig-4 fig-5 fig-6",
    afterword=afterword,
    ranking=ranking,
)
