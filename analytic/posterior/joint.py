"""What ties marginals together: those of one posterior are joint, and those of two independent."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import Array, Seed


@dataclass(frozen=True, eq=False)
class Source:
    """A posterior, as its marginals know it."""

    sample: Callable[[int, np.random.Generator], Array]
    # The marginal of a function of such a sample, given its cost; None if it has only draws.
    marginal: Callable[[Callable[[Array], Array], int], Any] | None = None
    faithful: bool = True  # False if its marginals are approximations that its draws do not follow
    parted_from: tuple[int, ...] = ()  # the marks of posteriors that were lost in pickling

    @cached_property
    def mark(self) -> int:
        """The same for the same posterior in every run, and different for another."""
        draws = self.sample(8, np.random.default_rng(0)).reshape(8, -1)
        # Rounded, so that it is the same on every machine; but finely against their spread.
        each = zip(draws[0], np.ptp(draws, axis=0), strict=True)
        text = " ".join(f"{gap:.3g} {value / (gap or 1):.2f}" for value, gap in each)
        return zlib.crc32(text.encode())

    def draw(self, size: int, seed: Seed, twin: int = 0) -> Array:
        """Under one integer seed it always gives the same draws, and another source does not."""
        if isinstance(seed, int | np.integer):
            return self.sample(size, np.random.default_rng([seed, self.mark, twin]))
        return self.sample(size, np.random.default_rng(seed))


Drawn = Mapping[Source, Array]


@dataclass(frozen=True, eq=False)
class Joint:
    """A quantity as a function of draws of independent sources."""

    sources: tuple[Source, ...]
    value: Callable[[Drawn], Array]
    cost: int = 0  # as a `Question` has it

    @classmethod
    def of(cls, source: Source, function: Callable[[Array], Array], cost: int = 0) -> "Joint":
        return cls((source,), lambda drawn: function(drawn[source]), cost)

    @classmethod
    def combined(cls, operation: Callable[..., Array], *parts: "Joint") -> "Joint":
        sources = tuple(dict.fromkeys(source for part in parts for source in part.sources))
        _refuse_parted(sources)

        def value(drawn: Drawn) -> Array:
            with np.errstate(all="ignore"):
                return operation(*(part.value(drawn) for part in parts))

        return cls(sources, value, max(part.cost for part in parts))

    @property
    def marks(self) -> tuple[int, ...]:
        return tuple(mark for one in self.sources for mark in one.parted_from or (one.mark,))

    def draws(self, size: int, seed: Seed) -> Array:
        marks = [one.mark for one in self.sources]
        twins = (marks[:k].count(mark) for k, mark in enumerate(marks))
        each = zip(self.sources, twins, strict=True)
        return self.value({source: source.draw(size, seed, twin) for source, twin in each})


def _refuse_parted(sources: Iterable[Source]) -> None:
    for source in sources:
        for other in sources if source.parted_from else ():
            if other is not source and {*source.parted_from} & {*other.parted_from, other.mark}:
                raise DataError(
                    "These marginals come from one posterior, but pickling has parted them from "
                    "it, and how they vary together is lost. Pickle the posterior, and ask it."
                )
