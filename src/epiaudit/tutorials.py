"""A command and what it prints, for the tutorials."""

import html
import io
import shlex
from contextlib import chdir, redirect_stdout
from pathlib import Path

from epiaudit.cli import main
from epiaudit.core.errors import PaperError
from epiaudit.report.notebook import show


def show_command(command: str, folder: str | Path) -> None:
    """Run an `epiaudit` command in a folder, and display it with what it prints."""
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        if main(shlex.split(command)[1:]):
            raise PaperError(f"{command} failed")
    text = html.escape(f"$ {command}\n{printed.getvalue().rstrip()}").replace("\n", "&#10;")
    show(f'<pre class="terminal">{text}</pre>')
