import inspect
import re

import pytest

import analytic
import bayesmodels
from tests.released.surface import member_of, reference

PACKAGES = pytest.mark.parametrize("package", [analytic, bayesmodels])


def functions(package):
    """Each function and method that the API reference lists, by name."""
    found = {}
    for name, members in reference(package).items():
        thing = found[name] = getattr(package, name)
        found |= {f"{name}.{key}": member_of(thing, key) for key in members}
    return {name: one for name, one in found.items() if callable(one) and not inspect.isclass(one)}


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
def test_the_reference_lists_what_the_package_exports(package):
    assert sorted(reference(package)) == sorted(package.__all__)


@PACKAGES
def test_every_parameter_and_result_is_documented(package):
    missing = {}
    for name, function in functions(package).items():
        signature = inspect.signature(function)
        gaps = set(signature.parameters) - {"self"} - documented(function, "Parameters")
        if signature.return_annotation is not None and not documented(function, "Returns"):
            gaps.add("what it returns")
        if gaps:
            missing[name] = gaps
    assert missing == {}


@PACKAGES
def test_every_attribute_is_documented(package):
    missing = []
    for name, members in reference(package).items():
        kind = getattr(package, name)
        for key in set(members) - documented(kind, "Attributes"):
            member = member_of(kind, key)
            is_field = member is None or key in getattr(kind, "_fields", ())
            if is_field or (isinstance(member, property) and not inspect.getdoc(member)):
                missing.append(f"{name}.{key}")
    assert missing == []


def test_help_shows_the_keywords_of_analyze():
    assert {"time", "family", "require"} <= set(inspect.signature(bayesmodels.analyze).parameters)
