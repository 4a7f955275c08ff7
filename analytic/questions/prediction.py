"""A number that describes the distribution of life at some covariates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from analytic.display import datum
from analytic.errors import DataError, join_words
from analytic.links import POSITIVE, Link
from analytic.models.averaged import Averaged, Subjects
from analytic.models.layout import Predictor
from analytic.models.parts import OfParts
from analytic.models.summaries import after
from analytic.questions.base import Question
from analytic.questions.naming import Naming
from analytic.types import Array, At

_MANY, _MOST_KEPT = 1000, 8  # draws; and answers for them


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction(Question):
    """A kind of prediction gives `of`, its formula for any distribution, and its `subject`.

    An age, a lot and a removed failure mode each change the distribution, and so work for every
    kind. By default it is a time.
    """

    at: At = None
    age: float | None = None  # to which the unit has survived; times are counted from then
    parts: tuple[str, ...] | None = None  # the failure modes or populations that are kept
    over: Subjects | None = None  # for whom it is averaged, in place of their covariates in `at`
    naming: Naming | None = field(default=None, repr=False)

    kind: ClassVar[str]  # in the JSON

    def __post_init__(self) -> None:
        if isinstance(self.at, Mapping):
            object.__setattr__(self, "at", dict(self.at))
        elif hasattr(self.at, "tolist"):  # an array prints too few digits to be its own key
            object.__setattr__(self, "at", self.at.tolist())  # type: ignore[union-attr]

    def of(self, law: Predictor, vectors: Array) -> Array:
        """Its value on the scale of its link, under that distribution."""
        raise NotImplementedError

    def subject(self, naming: Naming) -> str:
        """Its label, but for the covariates."""
        raise NotImplementedError

    def call(self, naming: Naming) -> str:
        """Its short name in Python, but for the age and the covariates."""
        return replace(self, age=None).subject(naming)

    def horizon(self, value: float) -> float:
        """The time that it speaks of, if that is its value."""
        return value

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        """Contrasts and deletions ask for the same draws again, so a costly answer is kept."""
        if vectors.ndim != 2 or len(vectors) < _MANY or not self.cost(layout):
            return self.of(self.law(layout), vectors)
        kept, key = layout.last_answers, (self.key, hash(vectors.tobytes()))
        if key not in kept:
            if len(kept) >= _MOST_KEPT:
                kept.clear()
            kept[key] = self.of(self.law(layout), vectors)
        return kept[key].copy()

    def law(self, layout: Predictor) -> Predictor:
        law = layout if self.parts is None else OfParts.of(layout, self.parts)
        return after(law if self.over is None else Averaged(law, self.over), self.age)

    def is_direct(self, layout: Predictor) -> bool:
        """Whether it is about the model's own distribution."""
        return self.law(layout) is layout

    def link(self, layout: Predictor) -> Link:
        return POSITIVE if layout.family.logarithmic else Link()

    def unit(self, layout: Predictor) -> str:
        return "time"

    def cost(self, layout: Predictor) -> int:
        return int(not self.is_direct(layout)) * (1 if self.over is None else len(self.over.points))

    def predictions(self, layout: Predictor, vector: Array) -> tuple["Prediction", ...]:
        return (self,)

    def record(self) -> dict[str, Any]:
        return {"age": self.age, "at": self.at}

    def moved(self, point: Mapping[str, Any]) -> Self:
        """At other values of some covariates."""
        return replace(self, at={**(self.at if isinstance(self.at, Mapping) else {}), **point})

    def without(self, part: str, parts: Iterable[str]) -> Self:
        """If one of the model's failure modes, or populations, were removed."""
        return replace(self, parts=tuple(other for other in parts if other != part))

    def for_lot(self, layout: Predictor, lot: str | None) -> Self:
        if (lots := layout.data.grouping) is None:
            return self
        plain = replace(self, at=lots.beside(self.at))
        return plain if lot is None else plain.moved({lots.column: lot})

    @property
    def label(self) -> str:
        assert self.naming is not None
        at, averaged = self.at, ""
        if self.over is not None and isinstance(at, Mapping):
            names = list(self.over.points[0])
            at = {name: value for name, value in at.items() if name not in names}
            whom = "the other covariates" if names[3:] else join_words(names)
            averaged = f" (averaged over {whom})"
        subject, where = self.subject(self.naming), self.naming.where(at)
        # 'reliability at 500 h and 130 °C'
        return (
            subject + (where.replace(" at ", " and ", 1) if " at " in subject else where) + averaged
        )

    def since(self, naming: Naming) -> str:
        return f" after {naming.amount(self.age)}" if self.age else ""

    def name(self, layout: Predictor) -> str:
        naming = Naming(layout)
        since = f" after {datum(self.age)}" if self.age else ""
        return self.call(naming) + since + naming.where(self.at)


def linear_time(law: Predictor, time: Any) -> Array:
    """A time that is asked about, on the linear scale. One for each vector may be an end."""
    y = law.family.forward(time)
    if not np.ndim(time) and not np.isfinite(y):
        raise DataError(f"The time must be finite, and above 0 for lifetimes: {time}.")
    return y
