"""Compiles C for this processor, in a cache that concurrent and killed runs cannot corrupt."""

import ctypes
import fcntl
import functools
import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from viscofem.errors import SolveError

_TARGET = ["-march=native", "-mprefer-vector-width=512"] if platform.machine() == "x86_64" else []
FLAGS = ["-O2", "-g0", "-fno-math-errno", "-fno-trapping-math", *_TARGET]


@functools.cache
def cache_folder() -> Path:
    """One folder for each kind of processor, since clusters share home folders between kinds."""
    processor = platform.machine()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        processor += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    name = hashlib.sha256(processor.encode()).hexdigest()[:12]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "viscofem" / name
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="viscofem-"))


@contextmanager
def locked(name: str) -> Iterator[None]:
    with (cache_folder() / f"{name}.lock").open("w") as file:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


@functools.cache
def load_library(source: str) -> ctypes.CDLL:
    command = [*shlex.split(os.environ.get("CC", "cc")), *FLAGS, "-fopenmp-simd", "-shared", "-fPIC"]
    digest = hashlib.sha256(repr((command, source)).encode()).hexdigest()[:24]
    library = cache_folder() / f"kernel-{digest}.so"
    if not library.exists():
        with locked(library.stem):
            if not library.exists():
                _compile(command, source, library)
    return ctypes.CDLL(str(library))


def _compile(command: list[str], source: str, library: Path) -> None:
    with tempfile.TemporaryDirectory(dir=library.parent) as folder:
        draft = Path(folder, library.name)
        try:
            done = subprocess.run(
                [*command, "-x", "c", "-", "-o", str(draft), "-lm"],
                input=source,
                text=True,
                capture_output=True,
            )
        except FileNotFoundError:
            raise SolveError(
                f"the C compiler {command[0]!r} was not found. Install one with "
                "`sudo apt-get install build-essential` or `sudo dnf install gcc`"
            ) from None
        if done.returncode:
            raise SolveError(f"the material kernel did not compile:\n{done.stderr[-2000:]}")
        draft.replace(library)
