import dataclasses
import inspect
import re

import pytest

import analytic
import bayesmodels
from tests.released.surface import is_public

PACKAGES = pytest.mark.parametrize("package", [analytic, bayesmodels])


def public(package):
    """Each function, class and method, by name."""
    found = {name: getattr(package, name) for name in package.__all__}
    for name, value in list(found.items()):
        if inspect.isclass(value) and issubclass(value, Exception):
            del found[name]
        elif inspect.isclass(value):
            for key, member in inspect.getmembers(value, callable):
                if is_public(value, key) and not inspect.ismethoddescriptor(member):
                    found[f"{name}.{key}"] = member
    return found


def documented(thing, *sections):
    """The names listed under some of a docstring's headings."""
    parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(thing) or "", flags=re.M)
    text = "".join(
        body for head, body in zip(parts[1::2], parts[2::2], strict=True) if head in sections
    )
    return {
        name for line in re.findall(r"^\S[^:\n]*", text, re.M) for name in re.findall(r"\w+", line)
    }


@PACKAGES
def test_everything_public_has_an_example(package):
    lacking = [name for name, one in public(package).items() if ">>>" not in (one.__doc__ or "")]
    assert [name for name in lacking if not name.startswith("Model.")] == []


@PACKAGES
def test_every_parameter_and_result_is_documented(package):
    missing = {}
    for name, function in public(package).items():
        if not inspect.isclass(function):
            signature = inspect.signature(function)
            gaps = set(signature.parameters) - {"self"} - documented(function, "Parameters")
            if signature.return_annotation is not None and not documented(function, "Returns"):
                gaps.add("what it returns")
            if gaps:
                missing[name] = gaps
    assert missing == {}


@PACKAGES
def test_every_attribute_is_documented(package):
    missing = {}
    for name, kind in public(package).items():
        if inspect.isclass(kind):
            fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
            names = {field.name for field in fields} | set(getattr(kind, "_fields", ()))
            for key, one in inspect.getmembers(kind, lambda one: isinstance(one, property)):
                if not inspect.getdoc(one):
                    names.add(key)
            if gaps := {key for key in names if is_public(kind, key)} - documented(
                kind, "Attributes"
            ):
                missing[name] = gaps
    assert missing == {}


def test_help_shows_the_keywords_of_analyze():
    assert {"time", "family", "require"} <= set(inspect.signature(bayesmodels.analyze).parameters)
