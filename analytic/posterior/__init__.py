"""Posteriors under the papers' priors, without MCMC."""
