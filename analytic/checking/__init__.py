"""Whether a model fits, and if not, which one does."""
