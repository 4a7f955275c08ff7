"""`python -m bayesmodels`."""

from bayesmodels.cli import main

if __name__ == "__main__":
    main()
