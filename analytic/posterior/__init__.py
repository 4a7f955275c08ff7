"""Posteriors without MCMC: exact, by importance sampling, and by Laplace's methods."""
