"""The interface of the installed packages, as JSON.

At a release, store it beside this file: python tests/released/surface.py > tests/released/NAME.json
"""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import typer

import analytic
import bayesmodels
from bayesmodels.cli import app

ROOT = Path(__file__).parents[2]
EXAMPLES = ["motorette", "generator_fans", "gamma_life_test"]


def arguments(function):
    """The names that can be given by position, in order, and then those by keyword alone."""
    each = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    return {
        "positional": [one.name for one in each if one.kind == one.POSITIONAL_OR_KEYWORD],
        "keyword": [one.name for one in each if one.kind == one.KEYWORD_ONLY],
        "required": [
            one.name for one in each if one.default is one.empty and one.kind != one.VAR_KEYWORD
        ],
    }


def reference(package):
    """Each name that the API reference lists for a package, with the members that it lists."""
    text = (ROOT / "docs/api.rst").read_text("utf-8")
    part = text.partition(f"automodule:: {package.__name__}\n")[2].partition("automodule::")[0]
    entries = re.findall(r"^\.\. auto\w+:: (\w+)\n(?: +:members:((?: .*\n)+))?", part, re.M)
    return {name: re.findall(r"\w+", members) for name, members in entries}


def member_of(kind, key):
    """A field has nothing to look up on its class. Any other member must be there."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return None if key in {field.name for field in fields} else getattr(kind, key)


def names():
    found = {}
    for package in (analytic, bayesmodels):
        for name, members in reference(package).items():
            thing = getattr(package, name)
            is_called = not inspect.isclass(thing) or thing is analytic.Observations
            # Where both packages have a name, the plain key is analytic's.
            name = f"bm.{name}" if name in found else name
            found[name] = arguments(thing) if is_called else None
            for key in members:
                member = member_of(thing, key)
                is_method = inspect.isfunction(member) or inspect.ismethod(member)
                found[f"{name}.{key}"] = arguments(member) if is_method else None
    return found


def keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}/{key}"
            yield from keys(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, path)


def surface():
    commands = typer.main.get_command(app).commands
    results = {}
    for name in EXAMPLES:
        example = bayesmodels.example(name)
        results[name] = bayesmodels.analyze(example.table(), **example.options)
    options = bayesmodels.example("bearing_cage").options | {"require": "B10>3000", "run_on": 500}
    documents = results | {
        "plan": bayesmodels.plan("B10>1000", shape=2, duration=1500, assume={"B10": 2000}),
        "decision": bayesmodels.analyze(
            bayesmodels.example("bearing_cage").path, forecast=300, **options
        ),
    }
    return {
        "names": names(),
        "flags": {
            name: sorted(flag for option in command.params for flag in option.opts)
            for name, command in commands.items()
        },
        "keys": {name: sorted(set(keys(one.to_dict()))) for name, one in documents.items()},
        "columns": {name: list(one.rows().columns) for name, one in results.items()},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), separators=(",", ":"), ensure_ascii=False))
