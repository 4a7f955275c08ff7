"""What differs between PyMC 5 and PyMC 6."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def quietly() -> Iterator[None]:
    """Hide what a user cannot act on while a model compiles and runs."""
    # Trial steps overshoot and overflow; the sampler and the optimiser handle that themselves.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # PyMC 5 installed by pip says this whenever a graph is optimised, BLAS needed or not.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        # PyMC 6 says this of special functions that Numba lacks.
        warnings.filterwarnings("ignore", "Numba will use object mode")
        yield
