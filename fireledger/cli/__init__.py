"""The command line. Results go to standard output; progress, notes and errors go to standard error."""

import gc
import importlib
import os
import sys

from fireledger.errors import FireledgerError


def main() -> None:
    for group in (
        "building",
        "querying",
        "publishing",
        "operating",
        "atmosphere",
        "database",
    ):  # as --help lists them
        importlib.import_module(f"fireledger.cli.{group}")
    from fireledger.cli.common import app, complain

    for stream in (sys.stdout, sys.stderr):  # a scheduler's locale may be ASCII, and names are not
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    gc.set_threshold(100_000)  # importing makes many objects and little garbage
    try:
        app(prog_name="fireledger")
    except FireledgerError as error:
        complain(str(error))
        sys.exit(1)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        gc.freeze()  # the process is ending, so spare it the last collection
