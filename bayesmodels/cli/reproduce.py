"""`bayesmodels reproduce`."""

from typing import Annotated

import typer

from analytic.errors import DataError, require_choice
from bayesmodels.cli.streams import to_stdout

_REPLICATIONS = 100


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(help="achcar, weissfeld or gamma. Default: all.")
    ] = None,
    replications: Annotated[
        int, typer.Option(min=1, help="Samples a cell in the gamma study; the paper has 1000.")
    ] = _REPLICATIONS,
) -> None:
    """Recompute the papers' tables. Exits 1 on a difference that has no known reason."""
    from bayesmodels.papers import achcar, saleh, weissfeld

    papers = {
        "achcar": achcar.recompute,
        "weissfeld": weissfeld.recompute,
        "gamma": lambda: saleh.recompute(replications),
    }
    if paper is not None:
        require_choice("paper", paper, papers)
    if paper not in (None, "gamma") and replications != _REPLICATIONS:
        raise DataError("--replications would have no effect: it is for the gamma study.")
    unexplained = 0
    for name in papers if paper is None else [paper]:
        ledger = papers[name]()
        to_stdout(f"{ledger}\n")
        unexplained += ledger.unexplained
    raise typer.Exit(1 if unexplained else 0)
