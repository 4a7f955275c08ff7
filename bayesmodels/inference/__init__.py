"""Sampling, Laplace approximation and case influence, for any PyMC model."""

from analytic import arviz_compat

arviz_compat.arviz()  # before PyMC 5 imports it, and lets its daily announcement through
