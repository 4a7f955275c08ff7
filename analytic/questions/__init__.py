"""Every number that is reported, as a function of a model's parameters. A file for each kind."""
