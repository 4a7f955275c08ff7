"""The challengers. Each is a function from a `Case` to its challenges, in a file of its own."""

from bayesmodels.analysis.challengers import (
    advice,
    approximation,
    beyond,
    censoring,
    column,
    distribution,
    families,
    fewest_rows,
    formula,
    lots,
    no_events,
    outliers,
    own_model,
    prior,
    remote_rows,
    shipments,
    spread,
    stresses,
)

# A cause comes before what it may explain: the findings tell them in this order.
CHALLENGERS = (
    censoring.challenges,
    no_events.challenges,
    remote_rows.challenges,
    outliers.challenges,
    lots.challenges,
    shipments.challenges,
    stresses.challenges,
    own_model.challenges,
    formula.challenges,
    spread.challenges,
    distribution.challenges,
    beyond.challenges,
    column.challenges,
    advice.challenges,
    families.challenges,
    fewest_rows.challenges,
    prior.challenges,
    approximation.challenges,
)
