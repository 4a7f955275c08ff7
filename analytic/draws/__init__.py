"""Draws from a sampler: their health, the model that made them, and the cross-check."""
