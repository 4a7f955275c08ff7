"""What differs between PyMC 5 and PyMC 6."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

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
