"""The levels in which nothing failed, or nothing was measured."""

import numpy as np

import analytic as an
from analytic.types import Array
from bayesmodels.analysis.study import Study
from bayesmodels.tables.design import Design


def censored_cells(study: Study, data: an.Observations) -> dict[str, Array]:
    """By name, as masks: the levels, and the cells of an interaction, in which all those rows are
    censored on one side. One that overlaps another is left out.
    """
    design, found = study.data.encoder, dict[str, Array]()
    if not isinstance(design, Design):
        return found
    index, present = study.data.index_of(data.rows), data.count > 0
    for factors in sorted(dict.fromkeys(design.factors.values()), key=len, reverse=True):
        known = [study.covariates.by_name[one.name] for one in design.covariates_in(factors)]
        if not all(one.levels or len(np.unique(one.values)) == 2 for one in known):
            continue
        cells = np.unique([one.values[index] for one in known], axis=1, return_inverse=True)[1]
        for cell in (cells.ravel() == code for code in np.unique(cells)):
            ends = (np.isinf(end[cell & present]).all() for end in (data.lower, data.upper))
            if any(ends) and not any((cell & other).any() for other in found.values()):
                first = index[cell.argmax()]
                name = ", ".join(f"{one.name} = {one.show(one.of_row(first))}" for one in known)
                found[name] = cell
    return found
