"""Maximum likelihood for censored regression, and the influence of rows on it."""
