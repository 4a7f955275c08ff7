"""Printed numbers beside computed ones."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from analytic.display import Table, paragraph


class Reason(NamedTuple):
    """Why a number differs. It holds only within `slack` of what it accounts for."""

    text: str
    slack: float
    relative: bool = False
    expected: float | None = None  # the right value, if it is not simply near the printed one
    fitted: bool = False  # whether the computed value holds a constant fitted to the printed ones


class Entry(NamedTuple):
    quantity: str
    printed: str
    computed: str
    verdict: str
    reason: str | None


AGREES, EXPLAINED, UNEXPLAINED, BEYOND = "agrees", "differs", "UNEXPLAINED", "not reproducible"
FITTED = "agrees, by a fitted constant"


@dataclass
class Ledger:
    paper: str
    places: dict[str, list[Entry]] = field(default_factory=dict)

    def number(
        self, place: str, quantity: str, printed: str, computed: float, reason: Reason | None = None
    ) -> None:
        """A number agrees if it rounds to the printed digits."""
        exponent, value = int(Decimal(printed).as_tuple().exponent), float(printed)
        verdict = UNEXPLAINED
        if abs(computed - value) <= 0.5000001 * 10.0**exponent:
            verdict = FITTED if reason is not None and reason.fitted else AGREES
        elif reason is not None:
            target = value if reason.expected is None else reason.expected
            if abs(computed - target) <= reason.slack * (abs(target) if reason.relative else 1):
                verdict = EXPLAINED
        shown = f"{computed:.5e}" if "e" in printed else f"{computed:.{1 - exponent}f}"
        shown = shown if float(shown) or not computed else f"{computed:.3g}"
        self._add(
            place,
            Entry(
                quantity,
                printed,
                shown,
                verdict,
                reason.text if reason and verdict == EXPLAINED else None,
            ),
        )

    def claim(
        self,
        place: str,
        quantity: str,
        printed: str,
        computed: str,
        reason: str | None = None,
        expected: str | None = None,
    ) -> None:
        verdict = (
            AGREES if printed == computed else EXPLAINED if computed == expected else UNEXPLAINED
        )
        self._add(
            place,
            Entry(quantity, printed, computed, verdict, reason if verdict == EXPLAINED else None),
        )

    def beyond(self, place: str, quantity: str, printed: str, computed: str, reason: str) -> None:
        self._add(place, Entry(quantity, printed, computed, BEYOND, reason))

    def _add(self, place: str, entry: Entry) -> None:
        self.places.setdefault(place, []).append(entry)

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(entry.verdict for entries in self.places.values() for entry in entries)

    @property
    def unexplained(self) -> int:
        return self.verdicts[UNEXPLAINED]

    def __str__(self) -> str:
        blocks = [self.paper.upper()]
        for place, entries in self.places.items():
            reasons = list(dict.fromkeys(entry.reason for entry in entries if entry.reason))
            rows = [
                (
                    *entry[:3],
                    entry.verdict
                    + (f" [{reasons.index(entry.reason) + 1}]" if entry.reason else ""),
                )
                for entry in entries
            ]
            notes = [f"[{i}] {reason}" for i, reason in enumerate(reasons, 1)]
            blocks.append(
                str(Table(place, ["quantity", "printed", "computed", "verdict"], rows, notes))
            )
        count = self.verdicts
        fitted = f"{count[FITTED]} agree only through a fitted constant, " if count[FITTED] else ""
        total = (
            f"{self.paper}: {count[AGREES]} agree, {fitted}"
            f"{count[EXPLAINED]} differ for a known reason, "
            f"{count[BEYOND]} cannot be reproduced, {count[UNEXPLAINED]} are unexplained."
        )
        return "\n\n".join([*blocks, paragraph(total)])
