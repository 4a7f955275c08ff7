"""The chance that a requirement will be met, if the survivors run for longer."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytic.answers.forecast import survivors_of
from analytic.answers.prospects import Knowledge, Prospect, hazard_of_earlier
from analytic.errors import join_words
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.requirements import MET, Requirement

_VECTORS, _OUTCOMES = 8000, 1000
_MOST_PARAMETERS = 6  # beyond which one cloud of draws is too thin for what may yet be learnt
_MANY_FAILURES = 200  # with which the profile likelihood says what the posterior does
_LONG = 3.0, 30.0  # times the oldest unit's age: tests that stand for any length


@dataclass(eq=False)
class RunOn:
    """The further failures are drawn from what is believed now, and the model is taken to fit."""

    belief: Belief
    requirement: Requirement
    verdict: str
    is_doubted: bool
    is_beyond: bool  # the data, where only --trust-model lets the model decide

    @property
    def _obstacle(self) -> str | None:
        belief, layout = self.belief, self.belief.layout
        if not len(survivors_of(layout.data)):
            return f"no {layout.data.words.unit} is {layout.data.words.survivors}"
        if self.is_doubted:
            return "it would rest on a model that is in doubt"
        if belief.posterior is None and not layout.data.failures:
            shape = "the shape and " if belief.guard.survivors is None else ""
            return (
                f"with no failure so far, nothing says how soon one will come. Give {shape}a prior "
                "on the life, such as --prior 'B10=between(LOW,HIGH)'"
            )
        if belief.posterior is None:
            return "that needs a posterior. Give the shape, or a prior on it"
        if layout.data.lots or layout.free.sum() > _MOST_PARAMETERS:
            return f"that is for models without lots, and with up to {_MOST_PARAMETERS} parameters"
        return None

    @cached_property
    def _knowledge(self) -> Knowledge:
        belief, guard = self.belief, self.belief.guard
        assert belief.posterior is not None
        layout, (vectors, weights, _) = belief.layout, belief.posterior.cloud
        some = slice(None, None, len(vectors) // _VECTORS // 2 * 2 + 1)  # both of a mirrored pair
        vectors, weights = (
            vectors[some],
            np.ones(len(vectors))[some] if weights is None else weights[some],
        )
        required = belief.study.required_by(self.requirement)
        holds = [self.requirement.holds(q.value(layout, vectors)) for q in required]
        loglik = None
        if guard.fit is not None and layout.data.failures < _MANY_FAILURES:
            merged = layout.on_rows(layout.data.merged()[0])
            batches = np.array_split(vectors, 1 + len(merged.data) // 10)
            loglik = np.nan_to_num(
                np.concatenate([merged.loglik(one) for one in batches]), nan=-np.inf
            )
        counts_failures = guard.counts_failures
        earlier = hazard_of_earlier(belief.study.earlier, layout, vectors)
        return Knowledge(
            vectors, np.log(weights), np.array(holds), guard.level, counts_failures, loglik, earlier
        )

    def _chance(self, time: float, outcomes: int = _OUTCOMES) -> float:
        knowledge, layout = self._knowledge, self.belief.layout
        prospect = Prospect.of(knowledge, layout, survivors_of(layout.data), time)
        rng = np.random.default_rng(self.belief.study.options.seed)
        return float(prospect.meets(prospect.outcomes(_truths(knowledge, outcomes), rng)).mean())

    @cached_property
    def chances(self) -> dict[float, float | None]:
        times = self.belief.study.options.further_times
        return {time: None if self._obstacle else self._chance(time) for time in times}

    def records(self) -> list[dict[str, Any]]:
        return [{"time": time, "chance": chance} for time, chance in self.chances.items()]

    def sentences(self) -> Iterator[str]:
        if not self.chances:
            return
        if self._obstacle:
            yield f"The chance after running on cannot be given: {self._obstacle}."
            return
        study, data = self.belief.study, self.belief.layout.data
        running = digits.counted(survivors_of(data).n, data.words.unit)
        each = (
            f"{about(chance or 0)} after {study.amount(time)} more"
            for time, chance in self.chances.items()
        )
        still = "still " * (self.verdict == MET)
        yield (
            f"If the {running} {data.words.survivors} run on, the chance that it is {still}met "
            f"{'by the model alone (--trust-model) ' * self.is_beyond}is {join_words(each)}."
        )
        if max(one or 0 for one in self.chances.values()) < 0.5:
            longer = (self._chance(factor * data.oldest, _OUTCOMES // 3) for factor in _LONG)
            if (best := max(*longer, *(one or 0 for one in self.chances.values()))) < 0.5:
                yield f"No length of test is likely to show it: the best chance is {about(best)}."


def _truths(knowledge: Knowledge, size: int) -> Array:
    """An even sample of the vectors, with the right share of those under which it holds."""
    order = np.argsort(knowledge.holds.all(axis=0), kind="stable")
    shares = np.cumsum(np.exp(knowledge.log_weights[order]))
    return knowledge.vectors[
        order[np.searchsorted(shares, shares[-1] * (np.arange(size) + 0.5) / size)]
    ]


def about(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"about {chance:.0%}"
