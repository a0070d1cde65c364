"""Writes surface.yaml. It runs only on d5a152f's code, so it alone may import inner modules.

    mkdir /tmp/old && git archive d5a152f fireledger | tar -x -C /tmp/old
    PYTHONPATH=/tmp/old:. python -P tests/released/record_surface.py

What can be asked for comes from the code's own definitions, so that the tour cannot leave any of
it out. What comes back (columns, keys, file names) is what the tour sees.
"""

import dataclasses
import importlib
import inspect
import os
import re
import subprocess
import tempfile
from collections import defaultdict
from contextlib import chdir
from pathlib import Path

import msgspec
import psycopg
import typer
import yaml
from psycopg.conninfo import make_conninfo

import fireledger
from tests.released import inputs, programs, tour
from tests.released.user import User

HEADER = "# What d5a152f offered, by topic. Written by record_surface.py. No line may ever go.\n"
_TOPICS = {"": "connect", "close": "connect", "engine": "connect", "table": "connect"}
_TOPICS |= {"totals": "compute", "trends": "compute"}
_ARGUMENTS = {"files": "FILE...", "sources": "SOURCE...", "models": "MODEL..."}
_OPTIONS = {"export": "Export", "plumes": "Plume", "transport": "Transport"}
_OPTIONS |= {"evaluate": "Evaluation", "load": "", "build": "", "validate": ""}
_SEEN = re.compile(r" (has|writes|returns) ")


def inner(module):
    return importlib.import_module(f"fireledger.{module}")


def commands(command, words=()):
    topic = _TOPICS.get("".join(words[:1])) or words[0]
    start = " ".join(["fireledger", *words])
    subcommands = getattr(command, "commands", {})
    arguments = [each.name for each in command.params if each.param_type_name == "argument"]
    if not subcommands:
        yield topic, " ".join([start, *(_ARGUMENTS.get(name, name.upper()) for name in arguments)])
    for each in command.params:
        if each.param_type_name == "option":
            yield from ((topic, f"{start} {flag}") for flag in [*each.opts, *each.secondary_opts])
    for name, subcommand in subcommands.items():
        yield from commands(subcommand, (*words, name))


def calls():
    methods = [each for name, each in vars(fireledger.Ledger).items() if not name.startswith("_")]
    for function in [fireledger.connect, fireledger.fetch, *methods]:
        topic = _TOPICS.get(function.__name__, function.__name__)
        names = [name for name in inspect.signature(function).parameters if name != "self"]
        if "options" in names:
            options = getattr(inner("options"), f"{_OPTIONS[topic]}Options")
            names[-1:] = [field.name for field in dataclasses.fields(options)]
        yield topic, f"{function.__qualname__}()"
        yield from ((topic, f"{function.__qualname__}({name}=)") for name in names)


def settings(struct, prefix=""):
    for field in struct.fields:
        if hasattr(field.type, "fields"):
            yield from settings(field.type, f"{prefix}{field.name}.")
            continue
        yield prefix + field.name
        for choice in getattr(getattr(field.type, "item_type", field.type), "values", ()):
            yield f"{prefix}{field.name} = {choice}"


def all_settings():
    yield "extends"
    yield from settings(msgspec.inspect.type_info(inner("inventory").Inventory))
    for key, table in (("fuel.consumption", "consumption"), ("factors.set", "factors")):
        yield from (f"{key} = {row['set']}" for row in inner("facts").table(table))
    yield from (f"inventory {name}" for name in inner("inventory").built_in_names())


def variables():
    pattern = "(FIRELEDGER|FIRMS|EARTHDATA)_[A-Z_]+|POSTGRES_PASSWORD"
    command = ["git", "grep", "-IohE", pattern, programs.COMMIT, "--", "fireledger", "docker"]
    return sorted(subprocess.check_output(command, text=True).split())


def offered():
    programs.succeed("--help")  # registers the commands
    yield from commands(typer.main.get_command(inner("cli.common").app))
    yield from (("db", f"role {role}") for role in ("owner", "loader", "reader"))
    yield from calls()
    yield from (("kinds", f"--as {kind}") for kind in inner("options").KINDS)
    yield from (("settings", fact) for fact in all_settings())
    yield from (("environment", name) for name in variables())


def seen(server, folder):
    def create(name, template):
        with psycopg.connect(server, autocommit=True) as conn:
            conn.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return make_conninfo(server, dbname=name)

    files = inputs.write(Path(tempfile.mkdtemp(dir=folder)))
    url = create("filled", "template0")
    with inputs.nasa_with_one_fire(), chdir(folder):
        for words in inputs.commands(files):
            programs.succeed(*words, "--db", url)
    for visit in tour.ON_A_FULL_DATABASE + tour.ON_AN_EMPTY_DATABASE:
        template = "filled" if visit in tour.ON_A_FULL_DATABASE else "template0"
        user = User(create(f"for_{visit.__name__}", template), files)
        with chdir(tempfile.mkdtemp(dir=folder)):
            visit(user)
        from_catalogue = visit in (tour.names, tour.relations, tour.functions)
        for fact in user.facts:
            if from_catalogue or _SEEN.search(fact):
                yield visit.__name__, fact


def main():
    todays = Path(__file__).resolve().parents[2]
    assert not Path(fireledger.__file__).resolve().is_relative_to(todays), "this is today's code"
    surface = defaultdict(dict)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("FIRELEDGER_DB", None)
        os.environ["FIRELEDGER_HOME"] = f"{folder}/home"
        cluster = inner("db.cluster").Cluster(Path(folder, "server"))
        try:
            for topic, fact in [*offered(), *seen(cluster.start("postgres"), folder)]:
                surface[topic][fact] = None  # in order, and once
        finally:
            cluster.stop("immediate")
    lists = {topic: list(facts) for topic, facts in surface.items()}
    text = yaml.safe_dump(lists, width=200, sort_keys=False)
    Path(__file__).with_name("surface.yaml").write_text(HEADER + text, "utf-8")


if __name__ == "__main__":
    main()
