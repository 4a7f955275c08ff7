"""PyMC models, tables, pictures and reports for life data, on top of `analytic`.

Each name is imported on first use, so PyMC, which takes seconds, is loaded only for a model.

>>> import bayesmodels as bm
>>> bm.example("motorette").observations()
Observations: 17 failures, 23 still running; covariates arrhenius(temp)
  Column 'failed': '1' as failed; '0' as still running.
"""

import lazy_loader

from bayesmodels.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
