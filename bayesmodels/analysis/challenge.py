"""A challenge answers the conclusion's own questions again, with one assumption changed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from analytic.errors import name_rows
from analytic.fitting.result import Fit
from analytic.models.single import HANDFUL
from bayesmodels.analysis import digits
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.figures import Figure, Rule
from bayesmodels.analysis.requirements import NOT_SHOWN, Requirement, worst

# For each claim that a challenge bears on: its figure; several, if it is no longer one number; or
# none, if it could not be computed.
Answers = Mapping[Claim, tuple[Figure, ...]]
Asked = TypeVar("Asked", bound=Rule)

OUTLIERS, FEWEST = "outliers", "the fewest that overturn it"  # subjects


@dataclass(frozen=True, eq=False, repr=False)
class Challenge(Generic[Asked]):
    """The conclusion again, with one assumption changed.

    Attributes
    ----------
    kind : str
        "censoring", "rows", "group", "formula", "distribution", "beyond", "column", "prior" or
        "approximation".
    subject : str
        What was changed.
    rows : tuple
        Those that were left out: their numbers in a table, and their names in an audit.
    p_value : float or None
        The evidence that the assumption is wrong.
    options : str
        What to add to the command, to run it.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> result = bm.analyze([52, 61, 70, 78, 85, 93, 101, 108, 117, 900], family="weibull")
    >>> [one.rows for one in result.challenges if one.subject == "outliers"]
    [(10,)]
    """

    own: Mapping[Asked, Figure]  # the model's answers
    kind: str
    subject: str
    answers: Mapping[Asked, tuple[Figure, ...]] = field(default_factory=dict)
    rows: tuple[Any, ...] = ()
    p_value: float | None = None
    options: str = ""

    # Its words.
    doubt: str = ""  # a sentence without its full stop, on why it was tried
    change: str = ""  # 'without those rows'
    survived: str = ""  # what to say if it does not matter
    if_untried: str = "."  # what then follows the doubt
    as_it_leads: str = "allow for that"  # what follows 'the figures above'
    is_always_told: bool = False

    # Its standing.
    counts: bool = True  # unless the data give no reason for it
    decides: bool = True  # whether a verdict has to hold under it too
    leading: Collection[Asked] = ()  # those whose headline it takes, if it matters
    always_leads: bool = False  # and not only if it matters
    widens: bool = False  # whether the headline's intervals span its own, though it does not lead
    has_drift: bool = False  # whether its answers beyond the data are as cautious as the headline's
    averaged: Collection[Asked] = ()  # those whose figures are parts, with the model's as the mean
    units: int = 0  # that were left out, where a row loses only some of its own

    # What later challenges build on.
    cures: bool = False  # whether a model that the data refuted fits with it
    fit: Fit | None = None  # under a wider formula
    stops_the_rest: bool = False  # whether it has to be settled before anything else is tried

    @property
    def has_flagged_rows(self) -> bool:
        return self.is_always_told and self.kind in ("rows", "group") and bool(self.rows)

    @property
    def conclusion(self) -> tuple[Figure, ...] | None:
        """Its answers: none if it found nothing to change, and None if it could not be tried."""
        figures = tuple(one for each in self.answers.values() for one in each)
        return None if self.answers and not figures else figures

    @cached_property
    def weights(self) -> dict[Asked, float]:
        return {
            claim: claim.weight(self.own[claim], new, claim in self.averaged)
            for claim, new in self.answers.items()
        }

    @property
    def matters(self) -> bool | None:
        """Whether it changes a verdict, or whether an effect is shown; or moves an estimate by over
        its standard error and a twentieth. None if it could not be tried.
        """
        if self.conclusion is None:
            return None
        return self.counts and any(w > 1 for claim, w in self.weights.items() if not claim.is_aside)

    @property
    def led(self) -> Collection[Asked]:
        """The claims whose headline it takes. It corrects the asides even if only they move."""
        if self.matters or self.always_leads:
            return self.leading
        asides = [claim for claim in self.leading if claim.is_aside]
        return asides if self.counts and any(self.weights[one] > 1 for one in asides) else ()

    @property
    def verdict(self) -> str | None:
        """The worst of the requirements' verdicts under it; None without one, or if untried."""
        if self.conclusion is None:
            return None
        required = dict.fromkeys(one for claim in self.own for one in claim.requirements)
        return worst(map(self.verdict_on, required))

    def verdict_on(self, requirement: Requirement) -> str | None:
        return verdict_on(
            requirement, {c: self.answers.get(c, (own,)) for c, own in self.own.items()}
        )

    @property
    def evidence(self) -> str:
        return self.doubt + ("" if self.p_value is None else f" ({digits.p_value(self.p_value)})")

    def record(self) -> dict[str, Any]:
        found = {name: getattr(self, name) for name in ("kind", "subject", "rows", "p_value")}
        return found | {
            "conclusion": self.conclusion and [one.record() for one in self.conclusion],
            "verdict": self.verdict,
            "matters": self.matters,
            "options": self.options,
        }

    def most_changed(self, among: Collection[Asked]) -> Asked | None:
        """The effect that it changes most; or else the first answer that it changes, or gives."""
        answered = [claim for claim, figures in self.answers.items() if figures]
        answered = [claim for claim in answered if claim in among] or answered
        changed = [claim for claim in answered if self.weights[claim] > 1] or answered[:1]
        if changed and changed[0].null is not None:
            return max(changed, key=self.weights.__getitem__)
        return next(iter(changed), None)

    @property
    def title(self) -> str:
        """For the picture."""
        if self.kind in ("rows", "group") and self.rows:
            return f"without {self.subject if self.kind == 'group' else name_rows(self.rows, 4)}"
        if self.kind == "prior":
            return (
                f"{self.subject}, wider"
                if self.subject.startswith("the prior")
                else f"without {self.subject}"
            )
        if self.kind == "approximation":
            return f"by {self.subject}"
        is_vague = self.change in ("allowing for that", "allowing for it", "under it")
        return f"with {self.subject}" if is_vague else self.change

    @property
    def outcome(self) -> str:
        return {True: "matters", False: "survived", None: "untried"}[self.matters]

    def __repr__(self) -> str:
        return f"Challenge ({self.kind}: {self.subject}): {self.outcome}"


def challenge_to(
    own: Mapping[Asked, Figure],
    kind: str,
    subject: str,
    answers: Mapping[Asked, tuple[Figure, ...]],
    **others: Any,
) -> Challenge[Asked]:
    each = {c: tuple(replace(one, basis=kind) for one in found) for c, found in answers.items()}
    if others.get("change"):
        others.setdefault("if_untried", "; what that does could not be tried.")
    return Challenge(own, kind, subject, each, **others)


def few_of(units: float) -> int:
    """More rows than a twentieth, or than a handful, are simply the data."""
    return int(min(max(units / 20, 1), HANDFUL))


def in_parts(each: Mapping[str, Answers]) -> Answers:
    """Several figures for each claim, with those names after their labels; none if any fails."""
    return {
        claim: tuple(
            replace(one, label=one.label + name) for name in each for one in each[name][claim]
        )
        if all(answers[claim] for answers in each.values())
        else ()
        for claim in next(iter(each.values()), ())
    }


def verdict_on(requirement: Requirement, answers: Mapping[Asked, tuple[Figure, ...]]) -> str | None:
    """It has to hold for every figure. One that could not be computed shows nothing."""
    return worst(
        verdict
        for claim, figures in answers.items()
        if requirement in claim.requirements
        for verdict in [requirement.verdict(*one.bounds) for one in figures] or [NOT_SHOWN]
    )
