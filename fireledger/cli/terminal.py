"""What goes to standard error: notes, errors, the log and progress bars."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_WORKING = "Working"
_PATIENCE_S = 2

# Only ours is ever shown. Other libraries log the URLs that they ask for, which hold keys.
_log = logging.getLogger("fireledger")
# The commands print this warning with their results, so Python need not print it as well.
logging.getLogger("fireledger.scenes").addHandler(logging.NullHandler())


def printable(text: str) -> str:
    """The text without control codes, which a file must not send to the terminal."""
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
    """Meanwhile, show what fireledger logs, with the time of day."""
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
    """Pass it as `progress`. A bar shows while work is under way, and is gone when that is done.

    A scheduled job's log gets no bar, and nor does `--verbose`, whose lines would break it up.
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
        """Show how many steps are done. After the last, the bar shows only that time passes."""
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
        """Meanwhile, work that counts no steps gets a bar too, once it has taken a while."""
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
