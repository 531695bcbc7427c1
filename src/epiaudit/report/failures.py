"""A rerun keeps its page: a solve that fails is reported in its place, and the notebook runs on.

At a reader's values a model may well blow up, and that is a result. So IPython is asked to run each later statement
of the notebook as `with FAILURES.attempt(...): statement`. If it raises a SolverError, the page gets the cause, and
the names that it would have set are lost. A statement that needs a lost name is left out in turn. Any other error
stops the run. At a chapter's listed values none of this is switched on, so there a failure fails the build.
"""

import ast
from collections.abc import Callable, Collection, Iterator, MutableMapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from IPython import get_ipython

from epiaudit.core.errors import SolverError
from epiaudit.core.model import rounded
from epiaudit.paper.simulation import Trajectory
from epiaudit.report.markup import Markup, notice, rich
from epiaudit.report.notebook import show
from epiaudit.report.panels import population_panels
from epiaudit.report.plots import lines
from epiaudit.report.text import settings

T = TypeVar("T")
LAST_INSTANT = 1e-3  # as a share of the time that a failed run reached
MAX_POINTS = 5000


class Failures:
    """What has failed in the running notebook, and whether it runs on."""

    def __init__(self) -> None:
        self.run_on = False
        self.namespace: MutableMapping[str, Any] = {}
        self.lost: dict[str, SolverError] = {}  # each name that could not be set, with the cause
        self.drawn = 0  # figures of failed runs

    def reset(self, namespace: MutableMapping[str, Any], run_on: bool) -> None:
        """Start a notebook whose names are in `namespace`."""
        self.run_on, self.namespace, self.lost, self.drawn = run_on, namespace, {}, 0
        shell = get_ipython()
        if shell is None or shell.user_ns is not namespace:
            return
        shell.ast_transformers = [step for step in shell.ast_transformers if not isinstance(step, _EachStatement)]
        if run_on:
            namespace["_attempt"] = self.attempt
            shell.ast_transformers.append(_EachStatement())

    @contextmanager
    def attempt(self, sets: Collection[str] = (), calls: Collection[str] = ()) -> Iterator[None]:
        """Guard a step that `sets` some names, and `calls` a method of others, which may fill a list or a dict."""
        try:
            yield
        except (SolverError, NameError) as error:
            cause = self.cause_of(error)
            if cause is error:
                self.show(cause)
            filled = [name for name in calls if isinstance(self.namespace.get(name), list | dict | set)]
            for name in (*sets, *filled):
                self.namespace.pop(name, None)  # an earlier value must not pass for this one
                self.lost[name] = cause

    def result(self, solve: Callable[[], T], instead: Callable[[SolverError], T]) -> T:
        """What `solve` gives; or, if it fails and the notebook runs on, what `instead` makes of the failure."""
        try:
            return solve()
        except (SolverError, NameError) as error:
            return instead(self.cause_of(error))

    def cause_of(self, error: SolverError | NameError) -> SolverError:
        """The failed solve behind an error. Raises the error again if there is none, or if it must stop the run."""
        cause = self.lost.get(error.name or "") if isinstance(error, NameError) else error
        if cause is None or not self.run_on:
            raise error
        return cause

    def show(self, error: SolverError) -> None:
        """Say what failed, and draw a simulation as far as it went."""
        text = f"**A step failed here, and what needs it is left out.** {rich(sentence(error))}"
        show(notice(Markup(text)), record={"failure": str(error)})
        if run := drawable(error):
            self.drawn += 1
            caption = f"The run that failed{_with(run)}, up to just before it does."
            lines(f"failed-run-{self.drawn}", caption, population_panels(run))


FAILURES = Failures()


def sentence(error: SolverError) -> str:
    text = str(error)
    return f"At these values {text}." if text.startswith("the ") else f"At these values: {text}."


def drawable(error: SolverError) -> Trajectory | None:
    """The run behind an error, without its last instant: a blow-up there would dwarf all the rest."""
    run = error.partial
    if not isinstance(run, Trajectory):
        return None
    (steps,) = np.nonzero(run.times <= (1 - LAST_INSTANT) * run.times[-1])
    steps = steps[:: len(steps) // MAX_POINTS + 1]
    return Trajectory(run.paper, run.times[steps], run.states[steps], run.course) if len(steps) > 2 else None


def show_stopped(errors: Sequence[SolverError]) -> None:
    """Say that the curves of these failed runs stop early, and why the first does."""
    count = "A curve below stops" if len(errors) == 1 else f"{len(errors)} of the runs below stop"
    cause = f"In {'that' if len(errors) == 1 else 'the first'} run{_with(errors[0].partial)}, {errors[0]}."
    show(notice(Markup(f"**{count} early.** {rich(cause)}")), record={"failure": str(errors[0])})


def _with(run: Any) -> str:
    """The values that the rerun, or its figure, set."""
    values = {
        name: rounded(run.paper.quantities[name].value, 3) for name in run.paper.given if name in run.paper.quantities
    }
    return f", with {settings(values)}" if values else ""


class _EachStatement(ast.NodeTransformer):
    """Rewrites a cell so that each statement is an attempt of its own."""

    def visit_Module(self, cell: ast.Module) -> ast.Module:
        last = cell.body[-1] if cell.body else None
        if not isinstance(last, ast.Expr):
            return ast.Module(_attempts(cell.body), [])
        # IPython shows the value of a cell's last expression, but not from inside a `with`.
        clear, display = ast.parse("_value = None; _value").body
        keep = ast.copy_location(ast.Assign([ast.Name("_value", ast.Store())], last.value), last)
        return ast.Module([*_attempts(cell.body[:-1]), clear, _attempt(keep, like=last), display], [])


def _attempts(statements: list[ast.stmt]) -> list[ast.stmt]:
    """One turn of a loop can fail alone. Imports and functions solve nothing, and stay as they are."""
    guarded = []
    for statement in statements:
        plain = isinstance(statement, ast.Import | ast.ImportFrom | ast.FunctionDef)
        guarded.append(statement if plain else _attempt(statement, like=statement))
        if isinstance(statement, ast.For | ast.If):
            statement.body, statement.orelse = _attempts(statement.body), _attempts(statement.orelse)
    return guarded


def _attempt(statement: ast.stmt, like: ast.stmt) -> ast.stmt:
    guard = ast.parse(f"_attempt({_names_set(like)}, {_names_called(like)})", mode="eval").body
    return ast.copy_location(ast.With([ast.withitem(guard)], [statement]), statement)


def _names_set(statement: ast.stmt) -> list[str]:
    """As `x` in `x = ...` or `x[k] = ...`. The variable of a comprehension is its own, and does not count."""
    nodes = list(ast.walk(statement))
    inner = {part for node in nodes if isinstance(node, ast.comprehension) for part in ast.walk(node.target)}
    stored = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store) and node not in inner]
    owners = [node.value if isinstance(node, ast.Subscript) else node for node in stored]
    return [owner.id for owner in owners if isinstance(owner, ast.Name)]


def _names_called(statement: ast.stmt) -> list[str]:
    """As `rows` in the statement `rows.append(...)`."""
    names = []
    for node in ast.walk(statement):
        match node:
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name)))):
                names.append(name)
    return names
