"""Gamma samples with outliers: the Hampel filter and the estimators of Saleh et al. (2025)."""
