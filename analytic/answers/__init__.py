"""What is asked of a fit or a posterior, as numbers. The sentences are `bayesmodels'`."""
