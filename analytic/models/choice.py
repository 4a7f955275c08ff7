"""The model that a name stands for."""

from analytic.errors import DataError, require_choice
from analytic.families import Family
from analytic.models.competing import KnownModes, UnknownModes
from analytic.models.description import Model
from analytic.models.layout import Layout
from analytic.models.limited import Limited
from analytic.models.mixture import Mixture
from analytic.models.single import single_layout
from analytic.models.threshold import Threshold
from analytic.observations import Observations

_CLASSES = {
    "limited": Limited,
    "threshold": Threshold,
    "competing": UnknownModes,
    "mixture": Mixture,
}
MODELS = ("single", *_CLASSES)

ModelLike = str | Model


def layout_of(data: Observations, family: Family, model: ModelLike) -> Layout:
    if isinstance(model, Model):
        if family.sigma is not None:
            raise DataError("A model of your own fixes a parameter through `Parameter(fixed=…)`.")
        return Layout(model, data)
    require_choice("model", model, MODELS)
    if model == "single":
        return single_layout(data, family)
    if model == "competing" and len(data.modes) > 1:
        return Layout(KnownModes.of(data, family), data)
    if data._spread is not None and model in ("competing", "mixture"):
        raise DataError(f"--spread does not go with the {model} model, which has two spreads.")
    return Layout(_CLASSES[model](family)._for(data), data)
