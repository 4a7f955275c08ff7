"""What differs between the versions of PyMC."""

import inspect
import logging
import multiprocessing
import platform
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pymc as pm
import pytensor


@contextmanager
def compiling() -> Iterator[None]:
    """Choose a back end that works here, and hide what a user cannot act on."""
    # Without a C++ compiler PyMC 5 would interpret its graphs, some fifty times more slowly.
    interpreted = pm.__version__.startswith("5.") and not pytensor.config.cxx
    back_end = pytensor.config.change_flags(mode="NUMBA") if interpreted else nullcontext()
    # Trial steps overshoot and overflow; the sampler and the optimiser handle that themselves.
    with back_end, warnings.catch_warnings(), np.errstate(all="ignore"):
        # PyMC 5 installed by pip says this whenever a graph is optimised, BLAS needed or not.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        # PyMC 6 says this of special functions that Numba lacks.
        warnings.filterwarnings("ignore", "Numba will use object mode")
        yield


def forks(options: Mapping[str, Any]) -> bool:
    """Whether `pm.sample`, with these keywords, would start its processes by forking.

    On macOS PyMC ignores Python's choice, and only its older versions fork, on some processors.
    PyMC 6 does not fork under JAX. Python itself does not on Windows, nor anywhere since 3.14.
    """
    back_ends = pytensor.config.mode, options.get("backend"), options.get("compile_kwargs")
    if platform.system() == "Darwin" or "jax" in str(back_ends).lower():
        return False
    chosen = multiprocessing.get_start_method(allow_none=True)
    return (chosen or multiprocessing.get_all_start_methods()[0]) == "fork"


def quiet_sample(*arguments: Any, **options: Any) -> Any:
    """`pm.sample` without its running commentary."""
    if "quiet" in inspect.signature(pm.sample).parameters and not options["progressbar"]:
        return pm.sample(*arguments, **{"quiet": True} | options)
    with quietly():
        return pm.sample(*arguments, **options)


@contextmanager
def quietly() -> Iterator[None]:
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def without_initial_values(model: pm.Model) -> Iterator[None]:
    """PyMC will not copy a model that has an `initval`, and copies one for its log-likelihood."""
    saved = dict(model.rvs_to_initial_values)
    try:
        for variable in saved:
            model.set_initval(variable, None)
        yield
    finally:
        model.rvs_to_initial_values.update(saved)
