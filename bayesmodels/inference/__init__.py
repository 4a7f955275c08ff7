"""Sampling, Laplace approximation and case influence, for any PyMC model."""
