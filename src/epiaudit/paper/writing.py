"""Write an output so that a failure part-way leaves the earlier file as it was."""

import secrets
import shutil
from pathlib import Path


def write_whole(path: Path, content: str | bytes) -> None:
    """Write beside `path`, then rename. Text is UTF-8. An error names `path`."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # a device or a pipe, which a rename would destroy
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise OSError(f"{path}: cannot be written: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".epiaudit-{secrets.token_hex(6)}")
    try:
        draft.write_bytes(data)
        if target.exists():
            target.open("ab").close()  # raises if it is read-only, which a rename would ignore
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
