"""The bundled models. No other module knows their names."""

from analytic.models.competing import Competing
from analytic.models.description import Model
from analytic.models.drifting import Drifting
from analytic.models.limited import Limited
from analytic.models.mixture import Mixture
from analytic.models.single import FamilyModel, Single
from analytic.models.spline import Spline
from analytic.models.threshold import Threshold

_BUNDLED: list[type[FamilyModel]] = [
    Single,
    Limited,
    Threshold,
    Competing,
    Mixture,
    Spline,
    Drifting,
]

MODELS = {model.name: model for model in _BUNDLED}
DEFAULT = Single.name

ModelLike = str | Model
