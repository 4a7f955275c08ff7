"""The PyMC models. They write their own likelihoods, and take no density from `analytic`."""
