"""Reduce SBML's XML to its core, before libSBML sees it.

Diagrams, notes and other programs' annotations say nothing about the rates, yet libSBML refuses a whole file for a
fault in one, such as the layout of level 3 in a document of level 2. Expat also keeps entities and very deep trees
from it. Each element stays on its line, so that an error can point into the user's file.
"""

import re
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from epiaudit.core.errors import PaperError
from epiaudit.paper.sbml.annotations import OURS

MAX_ELEMENTS = 100_000
MAX_DEPTH = 200
MAX_OPERANDS = 2000
DRAWING = {"layout", "render", "groups"}  # they never change the mathematics, whatever their `required` says
_PACKAGE = re.compile(r"https?://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_OF_LEVEL_2 = {
    "http://projects.eml.org/bcb/sbml/level2": "layout",
    "http://projects.eml.org/bcb/sbml/render/level2": "render",
}
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


def core_sbml(text: str) -> tuple[str, set[str]]:
    """The XML without what is not mathematics, and the packages that were left out of it."""
    copy = _Copy()
    try:
        copy.parser.Parse(re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text), True)
    except expat.ExpatError as error:
        raise PaperError(f"not well-formed XML: {error}") from None
    return '<?xml version="1.0" encoding="UTF-8"?>' + "".join(copy.pieces), copy.packages


class _Name:
    """Of an element or an attribute. Expat gives it as "local", "uri local" or "uri local prefix"."""

    def __init__(self, text: str) -> None:
        parts = text.split("\n")
        self.uri, self.local = parts[:2] if len(parts) > 1 else ("", text)
        self.written = ":".join([*parts[2:], self.local])
        self.package = _package(self.uri)


class _Copy:
    """Writes again each element that it keeps, as Expat reads it."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.packages: set[str] = set()
        self.line = 1
        self.elements = 0
        self.path: list[str] = []  # the open elements
        self.operands = [0]  # of each of them
        self.skipped = 0  # how many of them are left out
        self.namespaces: dict[str, str] = {}  # that the next element declares
        self.parser = expat.ParserCreate(namespace_separator="\n")
        self.parser.namespace_prefixes = True
        self.parser.StartNamespaceDeclHandler = self.declare
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = lambda text: self.write(escape(text))
        self.parser.StartDoctypeDeclHandler = _refuse_doctype

    def write(self, text: str) -> None:
        if not self.skipped:
            self.pieces.append(text)
            self.line += text.count("\n")

    def declare(self, prefix: str | None, uri: str | None) -> None:
        if not _package(uri or ""):
            self.namespaces[f"xmlns:{prefix}" if prefix else "xmlns"] = uri or ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = _Name(tag)
        if not self.path:
            _check_root(name, attributes)
        if name.package:
            self.packages.add(name.package)
        if self.skipped or self.is_left_out(name):
            self.skipped += 1
        self.enter(name)
        kept = self.namespaces | {_Name(key).written: x for key, x in attributes.items() if self.keeps(_Name(key))}
        self.namespaces = {}
        written = "".join(f" {key}={quoteattr(value)}" for key, value in kept.items())
        self.write("\n" * (self.parser.CurrentLineNumber - self.line) + f"<{name.written}{written}>")

    def keeps(self, attribute: _Name) -> bool:
        """Outside an annotation, an attribute in the namespace of a package or of another program is left out."""
        is_ours = not attribute.uri or attribute.uri.startswith("http://www.sbml.org/sbml/")
        return not attribute.package and (is_ours or "annotation" in self.path)

    def is_left_out(self, name: _Name) -> bool:
        """Of the annotations, the model's own has its publication, and what our export added."""
        if self.path[-1:] == ["annotation"]:
            return name.uri not in (_RDF, OURS)
        if name.local == "annotation":
            return self.path != ["sbml", "model"]
        return bool(name.package) or name.local == "notes"

    def enter(self, name: _Name) -> None:
        self.path.append(name.local)
        self.elements += not self.skipped
        self.operands[-1] += "MathML" in name.uri
        self.operands.append(0)
        if self.elements > MAX_ELEMENTS or len(self.path) >= MAX_DEPTH or sum(self.operands) > MAX_OPERANDS:
            limits = f"{MAX_ELEMENTS:,} elements, {MAX_DEPTH} levels, or {MAX_OPERANDS:,} operands in a formula"
            raise PaperError(f"the XML is past a limit: {limits}")

    def end(self, tag: str) -> None:
        self.write(f"</{_Name(tag).written}>")
        self.path.pop()
        self.operands.pop()
        self.skipped = max(0, self.skipped - 1)


def _package(uri: str) -> str:
    """The package that a namespace belongs to, if any."""
    match = _PACKAGE.fullmatch(uri)
    return match[1] if match else _OF_LEVEL_2.get(uri, "")


def _check_root(name: _Name, attributes: dict[str, str]) -> None:
    if name.local != "sbml" or attributes.get("level") not in ("2", "3"):
        raise PaperError("this XML is not SBML of level 2 or 3")
    for key, value in attributes.items():
        attribute = _Name(key)
        is_required = attribute.local == "required" and value.strip() in ("true", "1")
        if is_required and attribute.package not in DRAWING:
            package = attribute.package or attribute.uri[:60]
            raise PaperError(f"the SBML package {package!r} cannot be carried over; save it as core SBML")


def _refuse_doctype(*_: object) -> None:
    raise PaperError("the XML has a DOCTYPE, which SBML does not use; remove it, as no entity or link is followed")
