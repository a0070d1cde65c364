"""What a database shows through SQL, in forms that are equal for equal databases."""

import os
import re
import shutil
import subprocess
from collections import Counter

import psycopg

# What differs between two databases of the same files: ids, clocks and a digest of ids.
_INCIDENTAL = {"id", "scar_id", "rid", "unit_id", "loaded_at", "computed_at", "drawn_from"}
_INCIDENTAL_IN = {
    "fire_maps.publications": {"years"},
    "fire.files": {"program", "options", "reader_version", "guessed"},  # who read it, and how
    "fire.provenance": {"program"},  # a result that is still current keeps its maker's name
}

# Sums may be added up in another order, so floats are compared to six digits.
_BY_TYPE = {"double precision": "{}::real", "raster": "md5(ST_AsBinary({}))"}
_BY_NAME = {
    '"file_id"': "(SELECT f.name FROM fire.files f WHERE f.id = r.file_id)",
    # What a feed fetched came by way of a folder of that database's own.
    '"origin"': "regexp_replace(origin, '.*/home/downloads/[^/]*/', '')",
    '"file_ids"': "ARRAY(SELECT f.name FROM fire.files f WHERE f.id = ANY (file_ids) ORDER BY 1)",
    '"emissions_kg"': "(SELECT jsonb_object_agg(key, value::real) FROM jsonb_each(emissions_kg))",
}


def _connect(url):
    return psycopg.connect(url, options="-c timezone=UTC -c jit=off")


def query(url, statement, params=None):
    with _connect(url) as conn:
        return conn.execute(statement, params).fetchall()


def relations(url):
    """The tables and views of `fire` and `fire_maps`, each with its columns' types, in order."""
    statement = """
        SELECT relnamespace::regnamespace || '.' || relname,
               attname, format_type(atttypid, atttypmod)
        FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
        WHERE relnamespace::regnamespace::text IN ('fire', 'fire_maps')
          AND relkind IN ('r', 'p', 'v', 'm')
        ORDER BY 1, attnum"""
    found = {}
    for relation, column, kind in query(url, statement):
        found.setdefault(relation, {})[column] = kind
    return found


def rows(url, relations, where=None, ids=True):
    """How often each row occurs in each relation, of those that meet its condition in `where`.

    Without `ids`, files go by their names, and ids and clocks are left out.
    """
    found = {}
    with _connect(url) as conn:
        for relation, columns in relations.items():
            condition = (where or {}).get(relation, "true")
            values = _values(relation, columns, ids)
            statement = f"SELECT ROW({values})::text FROM {relation} r WHERE {condition}"
            found[relation] = Counter(row for (row,) in conn.execute(statement))
    return found


def _values(relation, columns, ids):
    left_out = _INCIDENTAL | _INCIDENTAL_IN.get(relation, set())
    values = []
    for name, kind in columns.items():
        quoted = f'"{name}"'
        value = _BY_TYPE.get(kind, "{}").format(quoted)
        if ids:
            values.append(value)
        elif name not in left_out:
            values.append(_BY_NAME.get(quoted, value))
    return ", ".join(values)


def differences(first, second):
    """For two {relation: rows}, the start of a few rows that only one of them has."""
    found = {}
    for relation in first.keys() | second.keys():
        if first.get(relation) != second.get(relation):
            left = first.get(relation, Counter())
            right = second.get(relation, Counter())
            found[relation] = {"first": _few(left - right), "second": _few(right - left)}
    return found


def _few(counted):
    return [row[:300] for row in sorted(counted)[:3]]


def schema(url, without):
    """The lines of the schema's dump, with owners, grants and comments, `without` some tables.

    The statements are sorted, since their order depends on when each object was made.
    """
    ((version,),) = query(url, "SELECT current_setting('server_version_num')::int / 10000")
    folders = os.pathsep.join([f"/usr/lib/postgresql/{version}/bin", *os.get_exec_path()])
    program = shutil.which("pg_dump", path=folders)
    assert program, "pg_dump, which comes with PostgreSQL, is not on the PATH"
    dump = subprocess.check_output(
        [program, "--schema-only", "--exclude-table", without, "--dbname", url], text=True
    )
    dump = re.sub(r"(?m)^(--|\\restrict|\\unrestrict).*\n", "", dump)  # headings and random keys
    # To break a loop of dependencies, pg_dump writes one of its views empty and replaces it later.
    dump = re.sub(r"CREATE VIEW \S+ AS\nSELECT(\n    NULL::.*)+", "", dump)
    dump = dump.replace("CREATE OR REPLACE VIEW", "CREATE VIEW")
    return "\n".join(sorted(re.split(r"\n\n+", dump))).splitlines()
