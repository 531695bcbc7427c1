"""Before SciPy 1.17, LSODA is Fortran that prints its warnings to standard output, past Python. Keep them out."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from threading import RLock

import numpy as np
import scipy

_PRINTS = np.lib.NumpyVersion(scipy.__version__) < "1.17.0"
_LOCK = RLock()


@contextmanager
def quiet_lsoda() -> Iterator[None]:
    """Point the process's standard output at nothing, where LSODA would write to it."""
    if not _PRINTS:
        yield
        return
    with _LOCK, open(os.devnull, "wb") as nothing, ExitStack() as restore:
        with suppress(OSError):  # there is no standard output
            original = os.dup(1)
            restore.callback(os.close, original)
            restore.callback(os.dup2, original, 1)
            restore.callback(_flush_fortran)
            os.dup2(nothing.fileno(), 1)
        yield


def _flush_fortran() -> None:
    """Where standard output is a file, gfortran holds its text back until the process ends."""
    with suppress(ImportError, OSError, AttributeError):  # SciPy was built with another compiler
        ctypes.CDLL(import_module("scipy.integrate._odepack").__file__)._gfortran_flush_i4(None)
