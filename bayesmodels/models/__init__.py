"""The PyMC models. They write their own likelihoods, and take only starting points from `analytic`."""
