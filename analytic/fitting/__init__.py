"""Maximum likelihood, by the fast kernel or the general engine, and the influence of rows on it."""
