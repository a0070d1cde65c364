"""The command line, which does all its work through the names in `fireledger.__all__`.

Results go to standard output; progress, notes, the log and errors go to standard error.
Nothing heavy is imported until a command runs.
"""

import gc
import importlib
import io
import os
import sys

from fireledger import FireledgerError
from fireledger.cli.terminal import complain
from fireledger.support import own_process

# Importing a module adds its commands. `--help` lists them in this order.
_COMMAND_MODULES = (
    "building",
    "querying",
    "fires",
    "publishing",
    "operating",
    "atmosphere",
    "database",
)


def main() -> None:
    """Run the command in `sys.argv`. An expected failure prints one message and exits with 1."""
    from fireledger.cli.program import app

    for module in _COMMAND_MODULES:
        importlib.import_module(f"fireledger.cli.{module}")
    if isinstance(sys.stdout.buffer, io.RawIOBase):  # under PYTHONUNBUFFERED
        # Without a buffer, Python does not notice that a full disk took only part of a write.
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(sys.stdout.buffer), line_buffering=True)
    for stream in (sys.stdout, sys.stderr):  # cron's locale may be ASCII, but place names are not
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    own_process.claim()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would waste CPU time
    gc.set_threshold(100_000)  # importing makes many objects and little garbage
    try:
        try:
            app(prog_name="fireledger")
        finally:
            sys.stdout.flush()
    except FireledgerError as error:
        complain(str(error))
        sys.exit(1)
    except BrokenPipeError:  # the next program in the pipe, such as `head`, has exited
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:  # such as a full disk when writing output or temporary files
        complain(f"{error.filename or 'cannot go on'}: {str(error.strerror or error).lower()}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    finally:
        gc.freeze()  # the process is ending, so skip the final garbage collection
