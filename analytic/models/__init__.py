"""Models as descriptions: named parameters, starting values, and a distribution of life."""
