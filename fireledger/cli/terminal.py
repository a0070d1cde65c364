"""What goes to standard error: notes, errors, the log and progress bars."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_WORKING = "Working"
_PATIENCE_S = 2

# Only fireledger's own log is shown. Other libraries log request URLs, which may hold API keys.
_log = logging.getLogger("fireledger")
# The commands print this warning with their results, so Python need not print it as well.
logging.getLogger("fireledger.scenes").addHandler(logging.NullHandler())


def printable(text: str) -> str:
    """The text without control characters, so that a file's content cannot control the terminal."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    if character.isspace():
        return " "
    return "?"


def note(message: str) -> None:
    """Tell the user something that is not a result."""
    print(printable(message), file=sys.stderr)


def complain(message: str) -> None:
    """Tell the user of an error."""
    note(f"error: {message}")


class _PrintableFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


@contextmanager
def log_shown() -> Iterator[None]:
    """Within the block, print fireledger's log to standard error, with the time of day."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_PrintableFormatter("%(asctime)s %(message)s", "%H:%M:%S"))
    earlier_level = _log.level
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    try:
        yield
    finally:
        _log.setLevel(earlier_level)
        _log.removeHandler(handler)


class ProgressBar:
    """A `progress` callback that shows a bar while work runs, and erases it afterwards.

    There is no bar if standard error is not a terminal, as in a scheduled job, or with `--verbose`,
    whose log lines would break it up.
    """

    def __init__(self) -> None:
        self.bar = None
        if sys.stderr.isatty() and not _log.isEnabledFor(logging.INFO):
            from rich import console, progress

            self.bar = progress.Progress(
                "{task.description}",
                progress.BarColumn(),
                "{task.fields[steps]}",
                progress.TimeElapsedColumn(),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )

    def __call__(self, label: str, done: int, total: int) -> None:
        """Show how many steps are done. After the last step, show only the elapsed time."""
        if not (self.bar and self.bar.task_ids):
            return
        (task,) = self.bar.tasks
        task.total = total if done < total else None
        if done < total:
            self.bar.update(task.id, description=label, completed=done, steps=f"{done}/{total}")
            self.bar.start()
        else:
            self.bar.update(task.id, description=_WORKING, steps="")

    @contextmanager
    def working(self) -> Iterator[None]:
        """Show a bar if the block takes more than a moment, even if it reports no steps."""
        if not self.bar:
            yield
            return
        task_id = self.bar.add_task(_WORKING, total=None, steps="")
        timer = threading.Timer(_PATIENCE_S, self.bar.start)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            self.bar.stop()
            self.bar.remove_task(task_id)


@contextmanager
def progress_bar() -> Iterator[ProgressBar]:
    """Yields a bar for one piece of work."""
    bar = ProgressBar()
    with bar.working():
        yield bar
