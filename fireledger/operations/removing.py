"""Removing the loaded files that a user names."""

from pathlib import Path

import pandas as pd

from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.loader.formats import unpacking, urls
from fireledger.loader.store import files
from fireledger.operations import queries
from fireledger.support.progress import timed


def remove(conn: Connection, names: list[str], yes: bool) -> pd.DataFrame:
    """Remove files by id, name or path, and return the rows that they had in `fire.files`.

    The path of an archive or a folder selects every file in it. Results computed from the files
    stay until the next `compute`.
    """
    ids = []
    for name in names:
        ids += _ids_named(conn, name, yes)
    ids = list(dict.fromkeys(ids))
    removed = queries.files_with_ids(conn, ids)
    with timed(f"remove {len(ids):,} file(s)"):
        files.remove(conn, ids)
    return removed


def _ids_named(conn: Connection, name: str, yes: bool) -> list[int]:
    # An unset shell variable gives an empty name, which would match the whole current folder.
    if not name.strip():
        raise InputError("the name of the file to remove is empty")
    public_name = unpacking.public_name(name)
    identity = unpacking.identity(name)

    by_path = queries.files_at_or_under(conn, [name, public_name, identity], or_id=name)
    if by_path and not yes and _may_be_everything(name):
        raise InputError(
            f"{name} stands for all {len(by_path):,} loaded files under {identity}. "
            "Add --yes to remove them all"
        )
    if by_path:
        return by_path

    by_name = queries.files_called(conn, name)
    if len(by_name) > 1:
        raise InputError(
            f"{len(by_name)} files go by the name {name}. Give a path, or one of the ids {by_name}"
        )
    if not by_name:
        shown = public_name if urls.is_url(name) else name
        raise InputError(f"no file {shown!r} is loaded. The view fire.files lists them")
    return by_name


def _may_be_everything(name: str) -> bool:
    """Whether a path is so broad that it may match every loaded file.

    That is true of `.`, `..` and `/`, of any parent of the current folder, and of the home folder
    and its parents.
    """
    if urls.is_url(name):
        return False
    folder = Path(name).resolve()
    has_no_name = Path(name).name in ("", "..")
    is_above_here = folder in Path.cwd().resolve().parents
    return has_no_name or is_above_here or Path.home().resolve().is_relative_to(folder)
