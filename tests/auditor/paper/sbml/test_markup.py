import pytest
from sbml_models import sir

from epiaudit import PaperError
from epiaudit.paper.sbml.paper_file import paper_text

BOX = '<layout:layout layout:id="S" metaid="twice"><layout:dimensions layout:width="wide"/></layout:layout>'
STYLE = "<render:listOfGlobalRenderInformation><render:renderInformation/></render:listOfGlobalRenderInformation>"
LAYOUTS = f"<layout:listOfLayouts>\n{BOX}\n{BOX}{STYLE}</layout:listOfLayouts>"
OLD = '<listOfLayouts xmlns="http://projects.eml.org/bcb/sbml/level2"><layout id="S"><odd/></layout></listOfLayouts>'
OWN = '<listOfLayouts xmlns="http://www.sbml.org/sbml/level3/version1/layout/version1"><layout/></listOfLayouts>'


def marked(level, inside, required="false", packages=("layout", "render"), source=None):
    declared = "".join(
        f'xmlns:{name}="http://www.sbml.org/sbml/level3/version1/{name}/version1" {name}:required="{required}" '
        for name in packages
    )
    text = (source or sir(level)).replace("<sbml ", f"<sbml {declared}")
    return text.replace('<model id="made">', f'<model id="made">{inside}')


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("required", ["false", "true"])
@pytest.mark.parametrize(
    "inside",
    [
        "",
        LAYOUTS,
        f"<annotation>{LAYOUTS}</annotation>",
        f"<annotation>{OLD}{OLD}</annotation>",
        f"<annotation>{OWN}</annotation>",
        "<notes>Plain text &amp; <b>no</b> XHTML</notes>",
    ],
    ids=range(6),
)
def test_drawings_and_notes_change_nothing(level, required, inside):
    assert paper_text(marked(level, inside, required)) == paper_text(sir(level))


@pytest.mark.parametrize("package", ["fbc", "unheard_of"])
def test_a_package_that_is_not_required_is_left_out_and_named(package, load):
    text = marked(3, f"<{package}:listOfThings/>", packages=[package])
    paper = load(text.replace('<species id="S"', f'<species {package}:charge="0" id="S"'))
    assert paper.values == {"b": 0.002, "g": 0.5}
    assert f"is left out: {package}." in paper.about["note"]


def test_an_error_names_the_line_of_the_users_file():
    text = marked(3, LAYOUTS, source=sir().replace("<listOfReactions>", "<!-- a\nb -->\n<listOfReactions><odd/>"))
    line = text[: text.index("<odd/>")].count("\n") + 1
    with pytest.raises(PaperError, match=f"line {line}:"):
        paper_text(text)
