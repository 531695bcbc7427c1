"""The `epiaudit` command. Exit status: 0 done, 1 a check or build failed, 2 bad input.

Each command imports what it needs, so that none waits for the others' libraries.
"""

import argparse
import io
import json
import os
import signal
import sys
import tempfile
import tomllib
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import epiaudit
from epiaudit.paper.writing import write_whole

_PACKAGE = str(Path(__file__).parent)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Greek names, on a console that has none
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        print("epiaudit: interrupted", file=sys.stderr)
        return 130


def _run(arguments: argparse.Namespace) -> int:
    from epiaudit.core.errors import BuildError

    try:
        return arguments.run(arguments)
    except (epiaudit.PaperError, epiaudit.SolverError, BuildError, OSError) as error:
        print(f"epiaudit: {error}", file=sys.stderr)
        return 1 if isinstance(error, BuildError) else 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="epiaudit", description="Audit compartmental epidemic models.")
    parser.add_argument("--version", action="version", version=f"epiaudit {epiaudit.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    new = commands.add_parser("new", help="write a starter paper file, or one from SBML")
    new.add_argument("file", type=Path)
    new.add_argument("--from", dest="source", type=Path, metavar="MODEL.xml", help="an SBML file, level 2 or 3")
    new.set_defaults(run=_new)

    check = commands.add_parser("check", help="run the general checks on a paper file or an SBML file")
    check.add_argument("file", type=Path)
    check.add_argument("--json", action="store_true", help="print one JSON object")
    check.add_argument("--strict", action="store_true", help="exit 1 if there is a discrepancy")
    check.add_argument("--variant", metavar="NAME", help="check a named variant, such as repaired")
    check.add_argument("--certificates", type=Path, metavar="OUT.json", help="write the certificates, for verify.py")
    check.set_defaults(run=_check)

    render = commands.add_parser("render", help="write a paper file's chapter as one self-contained page")
    render.add_argument("file", type=Path)
    render.add_argument("--out", type=Path, metavar="PAGE", help="default: FILE, ending in .html")
    render.set_defaults(run=_render)
    for command in (new, check, render):
        command.add_argument(
            "--infected", type=_names, default=(), metavar="A,B", help="for SBML; default: a proposal, which is shown"
        )

    build = commands.add_parser("build", help="run the chapters and build the book")
    build.add_argument("--record", action="store_true", help="write the verdicts to data/verdicts.toml")
    build.add_argument(
        "--jobs", type=int, metavar="N", help="chapters or pages to work on at once; default: by the cores"
    )
    build.add_argument("--only", default="", metavar="NAME", help="build this one chapter, into DIR/preview")
    build.add_argument("--summary", type=Path, metavar="FILE", help="add the closing report to FILE, as Markdown")
    build.add_argument("--url", default="", help="the address at which the site will stand, for its citations")
    build.set_defaults(run=_build)

    pdf = commands.add_parser("pdf", help="print the built book to DIR/epiaudit.pdf")
    pdf.set_defaults(run=_pdf)
    for command in (build, pdf):
        command.add_argument("--out", type=Path, default=Path("_build"), metavar="DIR", help="the site is DIR/html")
    return parser


def _names(text: str) -> list[str]:
    if not (names := text.replace(",", " ").split()):
        raise argparse.ArgumentTypeError("name at least one compartment")
    return names


def _new(arguments: argparse.Namespace) -> int:
    if arguments.source:
        text, advice = _from_sbml(arguments.source, arguments.infected), "Read it through"
    elif arguments.infected:
        raise epiaudit.PaperError("--infected needs --from MODEL.xml")
    else:
        text, advice = Path(__file__).with_name("starter.toml").read_text(encoding="utf-8"), "Type your model into it"
    if os.path.lexists(arguments.file):
        raise epiaudit.PaperError(f"{arguments.file}: already exists, and was left as it is")
    write_whole(arguments.file, text)
    if note := tomllib.loads(text)["paper"].get("note"):
        print(note)
    print(f"Wrote {arguments.file}. {advice}, then run: epiaudit check {arguments.file}")
    return 0


def _from_sbml(source: Path, infected: Sequence[str]) -> str:
    from epiaudit.paper.document import read_text
    from epiaudit.paper.load import naming

    with _last_resort(source), naming(source, infected):
        return read_text(source, infected, sbml=True)


@contextmanager
def _paper_file(arguments: argparse.Namespace) -> Iterator[Path]:
    """The file itself, or with --infected the paper file that its SBML comes to. Errors name the file as given."""
    from epiaudit.paper.load import with_proposals

    given = path = arguments.file
    with tempfile.TemporaryDirectory() as folder:
        if arguments.infected:
            path = Path(folder, f"{given.stem}.toml")
            write_whole(path, _from_sbml(given, arguments.infected))
        try:
            with _last_resort(given):
                yield path
        except (epiaudit.PaperError, epiaudit.SolverError) as error:
            message = str(error).replace(str(path), str(given))
            raise type(error)(with_proposals(message, given, arguments.infected)) from None


@contextmanager
def _last_resort(file: Path) -> Iterator[None]:
    """Report a failure that nothing foresaw in one line, with the file, the cause and its place in our code."""
    try:
        yield
    except (epiaudit.PaperError, epiaudit.SolverError, OSError):
        raise
    except Exception as error:
        if os.environ.get("EPIAUDIT_TRACEBACK"):
            raise
        cause = "".join(traceback.format_exception_only(error)).strip().split("\n")[0][:300]
        ours = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(_PACKAGE)]
        place = f"{Path(ours[-1].filename).relative_to(_PACKAGE)}, line {ours[-1].lineno}"
        raise epiaudit.PaperError(
            f"{file}: epiaudit failed on this file, which may well be valid: {cause} ({place}). "
            "Set EPIAUDIT_TRACEBACK=1 for the details"
        ) from None


def _check(arguments: argparse.Namespace) -> int:
    from epiaudit.paper.load import load_paper, naming

    with _paper_file(arguments) as file:
        paper = load_paper(file, arguments.variant)

        from epiaudit import audit
        from epiaudit.report.terminal import report, results

        with naming(file):
            if paper.control:
                from epiaudit.report.strategies import solve_strategies

                solve_strategies(paper)  # first, so that the wait for a ranking shows its progress too
            findings = audit(paper)
            print(json.dumps(results(paper, findings), indent=2) if arguments.json else report(paper, findings))
        if arguments.certificates:
            from epiaudit.report.certified import write_certificates

            write_certificates(arguments.certificates, paper, findings)
    return int(arguments.strict and any(f.verdict == "discrepant" and not f.remark for f in findings))


def _render(arguments: argparse.Namespace) -> int:
    from epiaudit.publish.page import render_page

    with _paper_file(arguments) as file:
        print(f"Wrote {render_page(file, arguments.out or arguments.file.with_suffix('.html'))}")
    return 0


def _build(arguments: argparse.Namespace) -> int:
    from epiaudit.publish.build import build

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    options = {name: getattr(arguments, name) for name in ("record", "jobs", "only", "summary", "url")}
    build(arguments.out, **options)
    return 0


def _pdf(arguments: argparse.Namespace) -> int:
    from epiaudit.publish.pdf import print_book

    print(f"Wrote {print_book(arguments.out)}")
    return 0
