"""The PyMC models. They write their own likelihoods, and take no density from `analytic`."""

from analytic import arviz_compat

arviz_compat.arviz()  # before PyMC 5 imports it, and lets its daily announcement through
