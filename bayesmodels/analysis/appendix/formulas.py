"""The formulas of parameters other than the location, such as the spread and the share."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

from analytic.answers.terms import TermTest
from analytic.models.parameters import Block
from analytic.questions.parameters import Varying
from analytic.types import Point
from bayesmodels.analysis import digits
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.digits import Spread
from bayesmodels.analysis.evidence import differ, evidence
from bayesmodels.analysis.topic import Topic
from bayesmodels.tables.design import Design

_MOST_SENTENCES = 3
_MOST_SETTINGS = 8


class Dependence(NamedTuple):
    """One term of a parameter's formula."""

    formula: str
    term: str
    test: TermTest | None
    values: list[tuple[Block, Point, Spread]]  # the parameter at a few settings of the term


@dataclass(eq=False)
class OtherFormulas(Topic):
    belief: Belief

    @cached_property
    def dependences(self) -> list[Dependence]:
        belief, found = self.belief, []
        answered = belief.fit is not None or belief.method
        for key, data in belief.layout.data.formulas.items() if answered else ():
            design = data.encoder
            assert isinstance(design, Design)
            tests = {test.term: test for test in belief.term_tests(design.terms, key)}
            for term, columns in design.terms.items():
                covariates = design.covariates_in(next(iter(columns.values())))
                settings = islice(product(*(one.settings() for one in covariates)), _MOST_SETTINGS)
                points = [
                    dict(zip((c.name for c in covariates), one, strict=True)) for one in settings
                ]
                values = [
                    (block, point, self._value(block, point))
                    for block in belief.layout.following(key)
                    for point in points
                ]
                found.append(Dependence(key, term, tests.get(term), values))
        return found

    def _value(self, block: Block, point: Point) -> Spread:
        at = self.belief.study.points[0] | point
        return self.belief.answer(Varying(block.parameter.name, at)).spread

    def details(self) -> Iterator[str]:
        study = self.belief.study
        alpha = 1 - study.options.level
        strongest = sorted(
            self.dependences, key=lambda one: -((one.test and one.test.likelihood_ratio) or 0)
        )
        for formula, term, test, values in strongest[:_MOST_SENTENCES]:
            phrases = []
            for block, point, spread in values:
                show = digits.share if block.parameter.kind == "share" else digits.supported
                low, centre, high = (show(value, spread) for value in spread)
                name = f"{block.parameter.name} " * (block.parameter.name != formula)
                phrases.append(
                    f"{name}{centre} ({low} to {high}){study.covariates.describe(point)}"
                )
            how = differ(test, alpha, plural=False)
            tested = "" if test is None else f" ({evidence(test, alpha)})"
            yield f"The {formula} {how} with {term}{tested}: {'; '.join(phrases)}."
        if len(strongest) > _MOST_SENTENCES:
            yield f"--json has all {len(strongest)} such terms, and --full their coefficients."

    def remarks(self) -> list[str]:
        """Whoever gives a parameter a formula wants to hear of it."""
        return list(self.details())[:1]

    def json(self) -> dict[str, Any]:
        return {
            "formulas": [
                {
                    "formula": formula,
                    "term": term,
                    "test": test and test._asdict(),
                    "values": [
                        {
                            "parameter": block.parameter.name,
                            "at": at,
                            "median": one[1],
                            "interval": one[::2],
                        }
                        for block, at, one in values
                    ],
                }
                for formula, term, test, values in self.dependences
            ]
        }
