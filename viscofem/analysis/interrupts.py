"""Turns SIGINT and SIGTERM into an orderly stop of all ranks."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mpi4py import MPI


@contextmanager
def deferred_interrupts(comm: MPI.Intracomm) -> Iterator[Callable[[], None]]:
    """Gives a collective function that raises KeyboardInterrupt once any rank has had a signal."""
    received: list[int] = []

    def poll() -> None:
        if number := comm.allreduce(max(received, default=0), op=MPI.MAX):
            raise KeyboardInterrupt(signal.Signals(number).name)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, lambda n, _: received.append(n)) for number in numbers}
    if numbers:  # PETSc would abort when the reader of the progress lines goes away
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    try:
        yield poll
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
