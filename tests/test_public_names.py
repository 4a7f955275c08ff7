import inspect

import pytest

import analytic
import bayesmodels


@pytest.mark.parametrize("package", [analytic, bayesmodels])
def test_every_public_function_and_method_has_an_example(package):
    found = {name: getattr(package, name) for name in package.__all__}
    for name, value in list(found.items()):
        if inspect.isclass(value) and not issubclass(value, Exception):
            members = inspect.getmembers(value, inspect.isroutine)
            found |= {f"{name}.{key}": member for key, member in members if key[0] != "_"}
    assert [name for name, value in found.items() if ">>>" not in (value.__doc__ or "")] == []
