"""Type aliases shared by the modules."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.Generator | None

Point = dict[str, float | str]  # covariate values by name

# Covariate values: by name, or in the order of the columns of X.
At = Mapping[str, Any] | Sequence[float] | Array | float | None
