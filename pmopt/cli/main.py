"""The `pmopt` command."""

import errno
import gc
import io
import os
import sys
from contextlib import suppress

import pmopt
from pmopt.cli.application import application
from pmopt.cli.flags import FlagStyle
from pmopt.cli.output import warn
from pmopt.errors import using_style
from pmopt.runtime import threads
from pmopt.runtime.garbage import without_collecting

BAD_INPUT, INFEASIBLE = 2, 3
OUT_OF_MEMORY = (
    "This request needs more memory than there is. Ask about a part of the plant, or for fewer points."
)


def main(arguments: list[str] | None = None) -> None:
    try:
        _run(arguments)
    except SystemExit as ending:
        # Python would wait for threads that are inside oxidd or numba, and whose work is no longer wanted.
        if arguments is None and threads.is_running(threads.DIAGRAM, threads.COMPILER):
            sys.stderr.flush()
            os._exit(int(ending.code or 0))
        if arguments is None:
            gc.freeze()  # Python's last collection would take a tenth of a small solve's time.
        raise


def _give_up_on_stdout() -> None:
    """Discard output that cannot be written. Python would try again as it ends, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _explain(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{error.filename or 'The output'} cannot be written ({error.strerror}). Free some space."
    return f"The system refused a request: {error}."


def _run(arguments: list[str] | None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A name that the terminal cannot show is no reason to fail.
    try:
        try:
            with without_collecting():
                app = application(next(iter(sys.argv[1:] if arguments is None else arguments), ""))
            with using_style(FlagStyle()):
                app(args=arguments, prog_name="pmopt")
        finally:
            sys.stdout.flush()
    except OSError as error:
        _give_up_on_stdout()
        if not isinstance(error, BrokenPipeError):
            with suppress(OSError):
                warn("error", [_explain(error)])
        sys.exit(BAD_INPUT)
    except pmopt.InputError as error:
        warn("error", error.problems)
        sys.exit(BAD_INPUT)
    except pmopt.InfeasibleError as error:
        warn("error", [str(error)])
        sys.exit(INFEASIBLE)
    except MemoryError:
        warn("error", [OUT_OF_MEMORY])
        sys.exit(BAD_INPUT)
