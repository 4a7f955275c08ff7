"""The conclusion without each group that stands apart, or else the one that moves it most."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayesmodels.analysis.auditing.trial import Trial
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.inference.surprise import Rows


def challenges(trial: Trial, groups: Mapping[str, Rows], labels: Any) -> Iterator[Challenge]:
    """`labels` has the name of each row."""
    names = {rows: name for name, rows in groups.items()}

    def without(rows: Rows, doubt: str, is_tried: bool = True, **others: Any) -> Challenge:
        name = names[rows]
        return trial.challenge(
            "group",
            name,
            trial.refits.without(rows) if is_tried else None,
            rows=tuple(labels[row] for row in rows),
            doubt=f"{name[0].upper()}{name[1:]} {doubt}",
            change="without it",
            if_untried=", but the model could not be sampled without it.",
            decides=False,
            **others,
        )

    if trial.refits.rows.unscreened:
        doubt = "No group could be screened, since that takes a distribution function of one value"
        yield trial.challenge("group", "odd groups", None, doubt=doubt, decides=False)
        flagged, survived = [], ""
    else:
        flagged = list(trial.surprise.odd_groups(list(names), trial.alpha))
        survived = "no group stands apart, or "
    for rows, p_value, is_proven in flagged:
        doubt = "does not belong with the others" if is_proven else "may stand apart"
        yield without(rows, doubt, is_proven, p_value=p_value, is_always_told=is_proven)
    if trial.changes and not flagged:
        changes = np.array(list(trial.changes.values()))
        rows = max(names, key=lambda rows: np.abs(changes[:, rows].sum(axis=1)).max())
        yield without(rows, "moves this most", survived=f"{survived or 'no group '}drives this")
