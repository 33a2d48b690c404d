"""The ``batchcheck`` command.

Nothing slow is imported before `main` runs, so that Ctrl-C is answered and ``--help`` is quick.
"""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

INTERRUPTED, PIPE_CLOSED = 130, 141
STOPPED = "batchcheck: interrupted"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        with _quitting_at_once(), _without_collecting():
            from batchcheck.command.parser import build_parser

            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(errors="backslashreplace")  # names that it cannot show
            options = build_parser().parse_args(arguments)
            from batchcheck.command import commands

        atexit.register(gc.freeze)  # a last collection over Numba's objects would delay the exit
        return commands.perform(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except KeyboardInterrupt:
        print(STOPPED, file=sys.stderr)
        return INTERRUPTED


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Spare the garbage collector the libraries' objects, which live as long as the process."""
    if "numba" in sys.modules or not gc.isenabled():  # another program's process
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _quitting_at_once() -> Iterator[None]:
    """Let Ctrl-C end the process. A library that is loading would make its own error of it."""

    def leave(*_: object) -> None:
        os.write(2, f"{STOPPED}\n".encode())
        os._exit(INTERRUPTED)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with suppress(ValueError):  # only the main thread may set a handler
            signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is leave:
            signal.signal(signal.SIGINT, signal.default_int_handler)
