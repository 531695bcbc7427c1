"""The kernel for our own commands: this interpreter, without the user's Jupyter, IPython or Matplotlib settings."""

import os
import secrets
import sys
import tempfile
from pathlib import Path
from typing import Any

import zmq
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from epiaudit.paper.project import VARIABLE, project_root

_NO_SETTINGS = Path(__file__).with_name("matplotlibrc")
_INLINE = "module://matplotlib_inline.backend_inline"
_LAUNCH = """
import gc, sys
gc.set_threshold(100_000)  # importing and SymPy make many objects, and little garbage
sys.modules["debugpy"] = None  # slow to import, and nobody can attach to it
from ipykernel.kernelapp import IPKernelApp

class ChapterApp(IPKernelApp):
    def load_config_file(self, *_, **__): ...
    def init_code(self): ...  # the startup files

    def start(self):
        self.log.addFilter(lambda record: "debugpy" not in record.getMessage())  # ipykernel 6.29 misses it aloud
        super().start()

ChapterApp.launch_instance(ignore_cwd=True)
"""


class OwnKernel(AsyncKernelManager):
    def __init__(self, **options: Any) -> None:
        """It listens on socket files. A port could be taken between Jupyter's choosing it and the kernel's start."""
        super().__init__(**options)
        stem = os.path.join(tempfile.gettempdir(), f"kernel-{secrets.token_hex(4)}")
        if len(os.fsencode(f"{stem}-5")) <= zmq.IPC_PATH_MAX_LEN:  # 0 on a platform without them
            self.transport, self.ip = "ipc", stem

    @property
    def kernel_spec(self) -> KernelSpec:
        quiet = {"TQDM_DISABLE": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # chapters run side by side
        roomy = {"SYMPY_CACHE_SIZE": "20000"}  # a chapter outgrows the usual 1,000 results
        plain = {"MATPLOTLIBRC": str(_NO_SETTINGS), "MPLBACKEND": _INLINE}  # the same figures for everyone
        variables = quiet | roomy | plain | {VARIABLE: str(project_root().resolve())}
        return KernelSpec(
            argv=[sys.executable, "-P", "-c", _LAUNCH, "-f", "{connection_file}"],
            env={name: text.replace("$", "$$") for name, text in variables.items()},  # Jupyter expands $NAME
            language="python",
        )
