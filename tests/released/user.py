"""A user of the public interface, who notes each thing used or seen as one line of text."""

import dataclasses
import inspect
import json

import pandas as pd

import fireledger
from tests.released import programs

_FLAGS = {"kind": "--as", "from_day": "--from", "to_day": "--to"}


class User:
    """`files` is the folder of inputs. `facts` are worded as in surface.yaml."""

    def __init__(self, url, files):
        self.url = url
        self.files = files
        self.facts = []

    def note(self, *facts):
        self.facts += facts

    def run(self, command, arguments=None, *, exits=0, stdin="", **flags):
        """Runs a command with {name: value} arguments. Returns its output, or its complaint."""
        arguments = arguments or {}
        words = command.split()
        for value in arguments.values():
            words += _as_list(value)
        self.note(" ".join(["fireledger", *command.split(), *arguments]))
        for name, values in ({"db": self.url} | flags).items():
            flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
            for value in _as_list(values):
                words += [flag] if value is True else [flag, value]
                self.note(" ".join(["fireledger", *command.split(), flag]))
        done = programs.run(*words, stdin=stdin)
        assert done.returncode == exits, done
        return done.stderr if exits == 1 else done.stdout

    def run_for_json(self, command, arguments=None, **flags):
        found = json.loads(self.run(command, arguments, json=True, **flags))
        self.note(*_keys(f"fireledger {command} --json has ", found))
        return found

    def call(self, function, *arguments, **keywords):
        """Calls a function or method, and notes its arguments and the shape of its result."""
        name = function.__qualname__
        positional = inspect.signature(function).bind_partial(*arguments).arguments
        self.note(f"{name}()", *(f"{name}({each}=)" for each in [*positional, *keywords]))
        result = function(*arguments, **keywords)
        self.note(*_shape(f"{name}()", result))
        return result

    def found_files(self, writer, folder):
        """Notes the names of a folder's files, and the keys of its provenance."""
        for path in sorted(folder.iterdir()):
            assert path.stat().st_size, path
            self.note(f"{writer} writes {path.name}")
            if path.name.endswith("provenance.json"):
                self.note(*_keys(f"{path.name} has ", json.loads(path.read_text("utf-8"))))

    def connect(self):
        return fireledger.connect(self.url)


def _as_list(value):
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _keys(prefix, value):
    if isinstance(value, list):
        for each in value:
            yield from _keys(prefix, each)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield prefix + key
            yield from _keys(f"{prefix}{key}.", inner)


def _shape(name, value):
    if isinstance(value, pd.DataFrame):
        yield from (f"{name} has column {column}" for column in value.columns)
    elif dataclasses.is_dataclass(value):
        yield f"{name} returns {type(value).__name__}"
        for field in dataclasses.fields(value):
            yield from _shape(f"{name}.{field.name}", getattr(value, field.name))
        for table in getattr(value, "tables", {}):
            yield from _shape(f"{name}[{table}]", value[table])
