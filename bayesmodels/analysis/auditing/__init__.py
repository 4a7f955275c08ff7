"""The conclusion of any PyMC model, and the challenges that need only its draws. It loads PyMC."""
