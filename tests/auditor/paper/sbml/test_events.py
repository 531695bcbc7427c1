import tomllib

import pytest
from sbml_models import fill, math, pairs, sir

from epiaudit import PaperError
from epiaudit.paper.sbml.paper_file import paper_text


def event(trigger, sets, delay=None, priority=None, initially=False, persistent=True, early=True):
    def add(model):
        made = fill(model.createEvent(), Id=f"e{model.getNumEvents()}", UseValuesFromTriggerTime=early)
        fill(made.createTrigger(), Math=math(trigger))
        if model.getLevel() == 3:
            fill(made.getTrigger(), InitialValue=initially, Persistent=persistent)
        if delay is not None:
            fill(made.createDelay(), Math=math(delay))
        if priority is not None:
            fill(made.createPriority(), Math=math(priority))
        for name, text in pairs(sets):
            fill(made.createEventAssignment(), Variable=name, Math=math(text))

    return add


def with_events(*events, level=3, **options):
    def edit(model):
        model.getCompartment(0).setConstant(False)
        for add in events:
            add(model)

    return sir(level, parameters="k = 0; u = ?; n = ?" if options.get("rules") else "k = 0", edit=edit, **options)


NOW = "time >= 0"
# name: (events, the value of g that they leave, from 0.5)
CASES = {
    "one triggers another": ([event(NOW, "k = 1"), event("k > 0.5", "g = 2")], 2),
    "which was listed first": ([event("k > 1", "g = 3"), event("k > 0", "k = 2"), event(NOW, "k = 1")], 3),
    "whose initial value is true": ([event(NOW, "k = 1"), event("k > 0.5", "g = 2", initially=True)], 2),
    "true before the start": ([event(NOW, "g = 2", initially=True)], 0.5),
    "on a compartment": ([event("I > 5", "g = 2")], 2),
    "a delay of 0": ([event(NOW, "g = 2", delay="0")], 2),
    "a delay that comes to 0": ([event(NOW, "g = 2", delay="3*k")], 2),
    "a delay": ([event(NOW, "g = 2", delay="1")], 0.5),
    "the lower priority comes last": ([event(NOW, "g = 2", priority="1"), event(NOW, "g = 3", priority="2")], 2),
    "values from the trigger": ([event(NOW, "g = g + 1", priority="1"), event(NOW, "g = 3", priority="2")], 1.5),
    "values from when it happens": (
        [event(NOW, "g = g + 1", priority="1", early=False), event(NOW, "g = 3", priority="2")],
        4,
    ),
    "a priority that changes": (
        [event(NOW, "k = 9", priority="5"), event(NOW, "g = 2", priority="k"), event(NOW, "g = 3", priority="1")],
        3,
    ),
    "one cancels another": (
        [event("k < 1", "g = 2", priority="1", persistent=False), event(NOW, "k = 1", priority="2")],
        0.5,
    ),
    "but not a persistent one": ([event("k < 1", "g = 2", priority="1"), event(NOW, "k = 1", priority="2")], 2),
    "triggered twice": ([event("k < 1", "k = 1; g = g + 1"), event("g > 1", "k = 0")], 2.5),
    "assignments are made at once": ([event(NOW, "k = g; g = k + 1")], 1),
    "as soon as time passes": ([event("time > 0", "g = 2", initially=True)], 2),
    "a change of volume dilutes": ([event(NOW, "c = 4"), event("I < 5", "g = I")], 2.5),
}


def recovery(file):
    entry = file["parameters"]["g"]
    return entry["value"] if isinstance(entry, dict) else entry


@pytest.mark.parametrize("name", CASES)
def test_events_at_the_start(name):
    events, expected = CASES[name]
    file = tomllib.loads(paper_text(with_events(*events), ["I"]))
    assert recovery(file) == pytest.approx(expected)
    assert "order" not in file["paper"]["note"]


@pytest.mark.parametrize("name", CASES)
def test_another_engine_starts_from_the_same_values(name):
    text = with_events(*CASES[name][0])
    engine = pytest.importorskip("roadrunner").RoadRunner(text)
    engine.simulate(0, 1e-8, 2)
    file = tomllib.loads(paper_text(text, ["I"]))
    assert recovery(file) == pytest.approx(engine["g"])
    assert file["initial"] == pytest.approx({x: engine[f"[{x}]"] for x in "SIR"}, abs=1e-5)


@pytest.mark.parametrize(("trigger", "expected"), [(NOW, 0.5), ("time > 0", 2), ("time > 1", 0.5)])
def test_in_level_2_no_condition_turns_true_at_0(trigger, expected):
    text = with_events(event(trigger, "g = 2"), level=2)
    assert recovery(tomllib.loads(paper_text(text))) == expected


def test_the_note_says_what_was_applied_and_what_was_left_open():
    events = event(NOW, "g = 2"), event(NOW, "g = 3"), event("n > 1", "b = 0"), event("time > 9", "b = 0")
    file = tomllib.loads(paper_text(with_events(*events, rules="n = 2*u")))
    assert file["parameters"]["g"] == {"value": 3, "source": "an event at t = 0"}
    for words in ("are applied: e1, e2.", "Their order changes the values", "are not applied: e3."):
        assert words in file["paper"]["note"]


def test_events_without_end_are_refused():
    with pytest.raises(PaperError, match="again without end"):
        paper_text(with_events(event("k < 1", "k = 1"), event("k > 0", "k = 0")))
