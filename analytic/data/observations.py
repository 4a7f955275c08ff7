"""The one data type. Data are validated when it is made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analytic.data.inputs import (
    INTERCEPT,
    as_labels,
    as_vector,
    check_counts,
    covariate_matrix,
    refuse_reordered,
    refuse_rows,
    row_numbers,
)
from analytic.data.lots import Lots
from analytic.data.wording import OF_LIVES, OF_VALUES, WORDINGS, Words
from analytic.display import datum, printable
from analytic.errors import DataError, name_rows, require_choice, unknown_name
from analytic.types import Array, At

# Turns values of a table's own columns, such as {"temp": 130}, into a row of X.
Encoder = Callable[[Mapping[str, Any]], Array]
Covariates = str | Sequence[str] | None  # some of the columns of X, by name


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Observations:
    """Measurements or lifetimes, with their censoring and covariates.

    Parameters
    ----------
    y : array_like
        The value, or the time of failure or of censoring.
    event : array_like, optional
        1 for a failure and 0 for a unit still running. By default all failed.
    X : array_like, optional
        Covariates, a row per observation, without an intercept column.
    names : sequence of str, optional
        Of the columns of `X`. A data frame brings its own.
    count : array_like, optional
        How many identical units each row stands for.
    entry : array_like, optional
        The age at which a unit came under observation (left truncation). NaN for none.
    rows : array_like, optional
        The numbers by which results and messages name the rows. By default 1, 2, 3, …
    mode : array_like, optional
        The name of each failure's mode.
    right_truncation : array_like or float, optional
        The age by which a unit had to fail in order to be in the data. NaN for none.
    lot : array_like, optional
        Each row's lot, batch, litter or site. Every fit then has a normal effect for each, whose
        standard deviation is `sd_lot`. A named Series gives its name in place of "lot".

    Attributes
    ----------
    lower, upper : ndarray
        Every row is stored as an interval (lower, upper]: equal ends are an exact value, and an
        infinite end is censoring. All the arrays are copies, and read-only.
    X, count, entry, right_truncation, rows : ndarray
        As above.
    names : tuple of str
        As above.
    encoder : object or None
        For data from a table, it turns the table's columns into a row of `X`.
    measured : bool
        Whether they are values with limits of detection, and not lives.
    notes : tuple of str
        How the table was read.
    modes : tuple of str
        The failure modes that occur.

    Examples
    --------
    >>> import analytic as an
    >>> an.Observations([410, 520, 600], event=[1, 1, 0], count=[1, 2, 7])
    Observations: 3 failures, 7 still running
    """

    lower: Array
    upper: Array
    X: Array
    names: tuple[str, ...]
    count: Array
    entry: Array
    rows: Array
    right_truncation: Array
    encoder: Encoder | None
    measured: bool = False
    notes: tuple[str, ...] = ()
    modes: tuple[str, ...] = ()
    mode_codes: Array | None = None  # each row's position in `modes`; −1 if it has none
    # By the name of a parameter's formula, such as "spread": the same rows with its covariates.
    formulas: "Mapping[str, Observations]" = field(default_factory=dict)
    grouping: Lots | None = None
    _label: str = ""  # of the table's column of times, and their unit
    unit: str = ""
    _wording: str | None = None
    _spare: Any = None  # the table's unused columns, by row number

    def __init__(
        self,
        y: ArrayLike,
        event: ArrayLike | None = None,
        X: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        *,
        rows: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        right_truncation: ArrayLike | None = None,
        lot: ArrayLike | None = None,
    ) -> None:
        refuse_reordered(y=y, event=event, X=X, count=count, entry=entry, rows=rows, mode=mode)
        values = as_vector("y", y)
        labels = row_numbers(rows, len(values))
        refuse_rows(~np.isfinite(values), labels, "y is NaN or infinite", "Correct or remove it.")
        upper = values
        if event is not None:
            failed = as_vector("event", event, len(values))
            remedy = "Use 1 for a failure and 0 for a unit still running."
            refuse_rows((failed != 0) & (failed != 1), labels, "event is neither 0 nor 1", remedy)
            upper = np.where(failed == 1, values, np.inf)
        self._validate(values, upper, X, names, count, entry, labels)
        self._set_modes(mode)
        self._set_truncation(right_truncation, y)
        self._set_lots(lot, y)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        X: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        names: Sequence[str] | None = None,
        entry: ArrayLike | None = None,
        rows: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        right_truncation: ArrayLike | None = None,
        lot: ArrayLike | None = None,
    ) -> Self:
        """Units that failed in (lower, upper].

        Parameters
        ----------
        lower, upper : array
            NaN or ±inf is an open end; equal ends are an exact value.
        X, count, names, entry, rows, mode, right_truncation, lot : optional
            As in `Observations`.

        Returns
        -------
        Observations

        Examples
        --------
        >>> import analytic as an
        >>> an.Observations.intervals([None, 10, 20, 30], [10, 20, 20, None])
        Observations: 1 failure, 1 failed within an interval, 1 left-censored, 1 still running
        """
        refuse_reordered(
            lower=lower, upper=upper, X=X, count=count, entry=entry, rows=rows, mode=mode
        )
        low = as_vector("lower", lower)
        high = as_vector("upper", upper, len(low))
        labels = row_numbers(rows, len(low))
        low = np.where(np.isfinite(low), low, -np.inf)
        high = np.where(np.isfinite(high), high, np.inf)
        refuse_rows(
            np.isinf(low) & np.isinf(high), labels, "Both ends are open", "Give one of them."
        )
        refuse_rows(high < low, labels, "upper is below lower", "Are the columns swapped?")
        data = cls.__new__(cls)
        data._validate(low, high, X, names, count, entry, labels)
        data._set_modes(mode)
        data._set_truncation(right_truncation, lower)
        data._set_lots(lot, lower)
        return data

    def _validate(
        self,
        lower: Array,
        upper: Array,
        X: ArrayLike | None,
        names: Sequence[str] | None,
        count: ArrayLike | None,
        entry: ArrayLike | None,
        rows: Array,
    ) -> None:
        size = len(lower)
        matrix, columns = covariate_matrix(X, names, rows)

        units = np.ones(size) if count is None else as_vector("count", count, size)
        check_counts(units, rows)

        start = np.full(size, np.nan) if entry is None else as_vector("entry", entry, size)
        start = np.where(np.isnan(start), -np.inf, start)
        late = (start >= upper) | (np.isfinite(lower) & (start > lower))
        remedy = "A unit must enter before it fails or is censored: correct one of the two."
        if late.any() and (upper[late] == 0).all() and (start[late] == 0).all():
            remedy = _keep_zeros(lower, upper)
        refuse_rows(late, rows, "entry is not before the recorded time", remedy)
        # A unit that was seen alive on entry cannot have failed before then.
        lower = np.maximum(lower, start)
        self._set(
            lower=lower,
            upper=upper,
            X=matrix,
            names=columns,
            count=units,
            entry=start,
            rows=rows,
            encoder=None,
            formulas={},
        )

    def _set_truncation(self, given: Any, beside: Any) -> None:
        limit = np.full(len(self), np.inf)
        if given is not None:
            refuse_reordered(y=beside, right_truncation=given)
            given = given if np.ndim(given) else [given] * len(self)
            limit = np.nan_to_num(
                as_vector("right_truncation", given, len(self)), nan=np.inf, posinf=np.inf
            )
        cause = "A unit that is still running is right-truncated"
        remedy = (
            "Such a table holds failures only. For the end of a test, leave the truncation out."
        )
        refuse_rows(~self.failed & np.isfinite(limit) & (self.count > 0), self.rows, cause, remedy)
        late = self.failed & np.where(self.exact, self.lower > limit, self.lower >= limit)
        cause = "The failure comes after its right truncation"
        refuse_rows(late, self.rows, cause, "Both must be ages on one clock: correct one of them.")
        self._set(
            right_truncation=limit,
            upper=np.where(self.failed, np.minimum(self.upper, limit), self.upper),
        )

    @cached_property
    def truncated(self) -> bool:
        """Whether any row is right-truncated."""
        return bool(np.isfinite(self.right_truncation).any())

    def _set_lots(self, lot: ArrayLike | None, beside: Any) -> None:
        if lot is not None:
            refuse_reordered(y=beside, lot=lot)
            self._set(grouping=Lots.of(lot, self.rows))
            if self.grouping is not None and self.grouping.column in self.names:
                raise DataError(
                    f"{self.grouping.column!r} cannot be both a covariate and the lots."
                )

    @property
    def lots(self) -> tuple[str, ...]:
        """The names of the lots that have units."""
        if self.grouping is None:
            return ()
        pairs = zip(self.grouping.labels, self.grouping.totals(self.count), strict=True)
        return tuple(label for label, units in pairs if units)

    @property
    def groupings(self) -> dict[str, Lots]:
        """Every column of groups, by its name."""
        return {} if self.grouping is None else self.grouping.by_column

    def _set_modes(self, mode: ArrayLike | None) -> None:
        if mode is None:
            return
        cells = compress(as_labels("mode", mode, len(self)), self.failed)
        labels = ["" if cell is None else str(cell) for cell in cells]
        names = sorted(set(labels) - {""})
        codes = np.full(len(self), -1)
        codes[self.failed] = list(map({k: j for j, k in enumerate(["", *names], -1)}.get, labels))
        self._set(modes=tuple(names), mode_codes=codes)

    @cached_property
    def _memo(self) -> dict[Any, Any]:
        """For what is worked out from these very data more than once."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def varying(self, formulas: Mapping[str, Covariates]) -> Self:
        """With some of the covariates as those of other parameters too."""
        twins = dict(self.formulas)
        for key, given in formulas.items():
            if given is None:
                continue
            names = [given] if isinstance(given, str) else list(given)
            for name in names:
                require_choice("covariate", name, self.names)
            index = [self.names.index(name) for name in names]
            plain = self.replace(formulas={})
            encoder = _Columns(plain.take(np.arange(1)), tuple(index))
            twins[key] = plain.replace(X=self.X[:, index], names=tuple(names), encoder=encoder)
        return self.replace(formulas=twins) if twins != self.formulas else self

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, which the caller vouches for."""
        data = type(self).__new__(type(self))
        data._set(**{one.name: getattr(self, one.name) for one in fields(self)} | changes)
        return data

    def take(self, index: Array) -> Self:
        """The rows at those positions, or under that mask."""
        per_row = ("lower", "upper", "X", "count", "entry", "right_truncation", "rows")
        index = np.flatnonzero(index) if np.asarray(index).dtype == bool else index
        taken = {name: getattr(self, name).take(index, axis=0) for name in per_row}
        taken["mode_codes"] = None if self.mode_codes is None else self.mode_codes[index]
        taken["grouping"] = self.grouping and self.grouping.take(index)
        twins = {key: one.take(index) for key, one in self.formulas.items()}
        return self.replace(**taken, formulas=twins)

    def merged(self) -> tuple[Self, Array]:
        """Identical rows as one with a count, in a fixed order, and where each row went."""
        columns = [self.lower, self.upper, self.entry, *self.X.T]
        columns += [self.right_truncation] if self.truncated else []
        columns += [] if self.mode_codes is None else [self.mode_codes]
        columns += [one.codes for one in self.groupings.values()]
        columns += [column for one in self.formulas.values() for column in one.X.T]
        mixed = np.zeros(len(self))
        for j, column in enumerate(columns):
            mixed += np.nan_to_num(column, posinf=0.7, neginf=0.3) * np.cos(j)
        order = np.lexsort([mixed, self.y])
        first = np.r_[True, np.zeros(len(self) - 1, dtype=bool)]
        for column in columns:
            ordered = column[order]
            first[1:] |= ordered[1:] != ordered[:-1]
        group = np.empty(len(self), dtype=int)
        group[order] = np.cumsum(first) - 1
        return self.take(order[first]).replace(count=np.bincount(group, self.count)), group

    def thinned(self, size: int) -> Self:
        """About `size` rows that stand for all, whatever their order; both tails stay whole."""
        groups = []
        for kind in (self.failed, ~self.failed):
            index = np.flatnonzero(kind & (self.count > 0))
            index = index[np.argsort(self.y[index], kind="stable")]
            edge = np.arange(size // 20)
            inner = np.linspace(0, len(index), size // 2, endpoint=False).astype(int)
            firsts = np.unique(np.r_[edge, inner, len(index) - 1 - edge].clip(0, len(index)))
            firsts = firsts[firsts < len(index)]
            if len(firsts):
                middles = (firsts + np.r_[firsts[1:], len(index)]) // 2
                groups.append((index[middles], np.add.reduceat(self.count[index], firsts)))
        chosen, counts = (np.concatenate(parts) for parts in zip(*groups, strict=True))
        return self.take(chosen).replace(count=counts)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def n(self) -> int:
        """The number of units, counts included."""
        return int(self.count.sum())

    @cached_property
    def failures(self) -> int:
        """The number of units that have failed, exactly or within bounds."""
        return int(self.count[self.failed].sum())

    @cached_property
    def oldest(self) -> float:
        """The greatest time of any unit."""
        return float(self.y[self.count > 0].max())

    @property
    def exact(self) -> Array:
        """Whether each row's value is known exactly."""
        return self.lower == self.upper

    @property
    def failed(self) -> Array:
        """Whether each row is known to have failed, exactly or within bounds."""
        return np.isfinite(self.upper)

    @property
    def y(self) -> Array:
        """One value for each row: the time at which it was found failed, or last seen running."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the coefficients, intercept first."""
        return (INTERCEPT, *self.names)

    def index_of(self, rows: ArrayLike) -> Array:
        """The array positions of some rows.

        Parameters
        ----------
        rows : int, sequence of int or mask
            Row numbers, which count from 1, or a Boolean mask.

        Returns
        -------
        ndarray of int

        Examples
        --------
        >>> import analytic as an
        >>> an.Observations([4, 5, 6]).index_of([3, 1]).tolist()
        [2, 0]
        """
        wanted = np.atleast_1d(np.asarray(rows))
        if wanted.dtype == bool:
            if wanted.shape != self.rows.shape:
                raise DataError(f"A mask needs {len(self)} values, not {wanted.size}.")
            return np.flatnonzero(wanted)
        if (absent := wanted[~np.isin(wanted, self.rows)]).size:
            raise DataError(f"The data have no {name_rows(absent)}. Rows count from 1.")
        order = np.argsort(self.rows)
        return order[np.searchsorted(self.rows, wanted, sorter=order)]

    def without(self, rows: ArrayLike, *, whole: bool = False) -> Self:
        """The data without some units. The remaining rows keep their numbers.

        Parameters
        ----------
        rows : int, sequence of int or mask
            One unit of each is left out.
        whole : bool
            Leave out all the units of those rows.

        Returns
        -------
        Observations

        Examples
        --------
        >>> import analytic as an
        >>> an.Observations([4, 5, 6], count=[1, 3, 1]).without([1, 2]).count.tolist()
        [2.0, 1.0]
        """
        index = self.index_of(rows)
        count = self.count.copy()
        if whole:
            count[index] = 0
        else:
            np.subtract.at(count, index, 1)
        if not count.clip(0).any():
            raise DataError("No observations are left.")
        keep = count > 0
        return self.replace(count=count).take(keep)

    def without_lots(self, lots: Any) -> Self:
        """The data without some whole lots.

        Parameters
        ----------
        lots : str or sequence of str
            Their names.

        Returns
        -------
        Observations

        Examples
        --------
        >>> import analytic as an
        >>> an.Observations([4, 5, 6], lot=["A", "B", "A"]).without_lots("A").rows.tolist()
        [2]
        """
        if self.grouping is None:
            raise DataError("These data have no lots.")
        gone = [self.grouping.position(label) for label in np.atleast_1d(lots).tolist()]
        return self.without(np.isin(self.grouping.codes, gone), whole=True)

    def design_row(self, at: At = None) -> Array:
        """The row of the design matrix, intercept included, at given covariates.

        Parameters
        ----------
        at : dict or sequence, optional
            The covariates, by name or in order.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> an.Observations([4, 5], X=[0, 1], names=["load"]).design_row({"load": 2}).tolist()
        [1.0, 2.0]
        """
        at = at if self.grouping is None else self.grouping.beside(at)
        if at is None:
            at = {}
        if isinstance(at, Mapping):
            if self.encoder is not None:
                return np.r_[1.0, self.encoder(at)]
            for name in at.keys() - set(self.names):
                raise DataError(unknown_name("covariate", name, self.names))
            if missing := [name for name in self.names if name not in at]:
                raise DataError(f"`at` needs a value for {', '.join(missing)}.")
            at = [at[name] for name in self.names]
        if hasattr(self.encoder, "from_values"):
            return np.r_[1.0, self.encoder.from_values(at)]  # type: ignore[union-attr]
        values = as_vector("at", np.atleast_1d(at), len(self.names))
        if not np.isfinite(values).all():
            raise DataError("`at` holds NaN or infinity.")
        return np.r_[1.0, values]

    def describe(self) -> str:
        """How many units of each kind there are.

        Returns
        -------
        str

        Examples
        --------
        >>> import analytic as an
        >>> an.Observations([4, 5, 6], event=[1, 1, 0]).describe()
        '2 failures, 1 still running'
        """
        words, units = self.words, self._units()
        labels = {
            "exact": words.one_exact if units["exact"] == 1 else words.exact,
            "interval": words.interval,
            "left": words.left,
            "right": words.right,
        }
        parts = [f"{units[kind]:,} {label}" for kind, label in labels.items() if units[kind]]
        if units["right"] == self.n:
            parts.insert(0, f"0 {words.exact}")
        if delayed := int(self.count[np.isfinite(self.entry) & (self.entry != 0)].sum()):
            parts.append(f"{delayed:,} of them with delayed entry")
        if truncated := int(self.count[np.isfinite(self.right_truncation)].sum()):
            parts.append(f"{truncated:,} of them right-truncated")
        elif not units["right"] and words is OF_LIVES:
            parts.append("none still running")
        return ", ".join(parts)

    def _units(self) -> dict[str, int]:
        """The units of each kind. Where nothing is negative, (0, t] says the same as "by t"."""
        from_zero = (self.lower == 0) & (self.y >= 0).all() & (self.upper > 0)
        left = self.failed & (np.isinf(self.lower) | from_zero)
        kinds = {
            "exact": self.exact,
            "right": ~self.failed,
            "left": left,
            "interval": self.failed & ~self.exact & ~left,
        }
        return {kind: int(self.count[mask].sum()) for kind, mask in kinds.items()}

    @property
    def words(self) -> Words:
        """Those in which these data are spoken of."""
        return WORDINGS[self._wording or ("values" if self.measured else "lives")]

    @property
    def of_values(self) -> bool:
        """Whether they are spoken of as measurements."""
        return self.words is OF_VALUES

    def recorded(self, index: int) -> str:
        """A row's value as people write it: 408, 528+, ≤186 or (186, 606]."""
        low, high = self.lower[index], self.upper[index]
        if low == high:
            return datum(low)
        if np.isinf(high):
            return f">{datum(low)}" if self.of_values else f"{datum(low)}+"
        if np.isinf(low):
            return ("<" if self.of_values else "≤") + datum(high)
        return f"({datum(low)}, {datum(high)}]"

    def __repr__(self) -> str:
        covariates = f"; covariates {', '.join(self.names)}" if self.names else ""
        for one in self.groupings.values():
            covariates += f"; {np.count_nonzero(one.totals(self.count)):,} {one.plural}"
        notes = "".join(f"\n  {printable(note)}" for note in self.notes)
        return f"Observations: {self.describe()}{covariates}{notes}"


@dataclass(frozen=True, eq=False)
class _Columns:
    """The encoder of some of the columns of other data."""

    source: Observations
    index: tuple[int, ...]

    def __call__(self, at: At) -> Array:
        return self.source.design_row(at)[1:][list(self.index)]

    from_values = __call__


# Observations, a sequence, a Series or scipy.stats.CensoredData.
Data = Observations | ArrayLike


def as_observations(data: Data) -> Observations:
    if isinstance(data, Observations):
        return data
    return _from_scipy(data) if is_scipy_sample(data) else Observations(data)


def is_scipy_sample(data: Any) -> bool:
    """Whether it is a CensoredData. This does not import scipy.stats, which is slow to load."""
    return any(kind.__name__ == "CensoredData" for kind in type(data).__mro__)


def _from_scipy(sample: Any) -> Observations:
    # SciPy offers no public way to read these four arrays.
    exact, left, right = sample._uncensored, sample._left, sample._right
    low, high = sample._interval.T
    data = Observations.intervals(
        np.r_[exact, np.full(len(left), -np.inf), right, low],
        np.r_[exact, left, np.full(len(right), np.inf), high],
    )
    kinds = {
        "exact": exact,
        "left-censored": left,
        "right-censored": right,
        "interval-censored": low,
    }
    spans, last = [], 0
    for kind, values in kinds.items():
        first, last = last + 1, last + len(values)
        if len(values):
            rows = f"rows {first} to {last}" if last > first else f"row {last}"
            spans.append(f"{kind} values are {rows}")
    if len(spans) < 2:
        return data
    note = (
        f"A CensoredData sorts its values by kind and forgets their places, so {'; '.join(spans)}. "
        "To keep your own row numbers, give the arrays to Observations."
    )
    return data.replace(notes=(note,))


def check_lifetimes(data: Observations, family: str) -> None:
    """Refuse times that a distribution on the positive numbers cannot produce."""
    remedy = f"The {family} family needs positive times: correct it, or use the normal family."
    for name, times in (("time", data.lower), ("time", data.upper), ("entry time", data.entry)):
        refuse_rows(np.isfinite(times) & (times < 0), data.rows, f"A negative {name}", remedy)
    if (zero := data.upper == 0).any():
        cause = "A value of 0" if data.of_values else "A failure at time 0"
        remedy = f"The {family} family has none. {_keep_zeros(data.lower, data.upper)}"
        refuse_rows(zero, data.rows, cause, remedy)


def _keep_zeros(lower: Array, upper: Array) -> str:
    times = np.r_[lower, upper]
    positive = times[np.isfinite(times) & (times > 0)]
    smallest = f"{positive.min():.10g}" if positive.size else "T"
    return (
        "Keep such rows as left-censored, below the first value that could have been recorded. "
        f"If that is the smallest in the data, give --zero-before {smallest} (zero_before= in "
        "reading a table, or an interval from 0)."
    )


def complete_sample(data: Data, needed_by: str) -> Observations:
    """The data, provided that they are one plain value per row."""
    data = as_observations(data)
    remedy = f"{needed_by} needs a complete sample, one value per row."
    refuse_rows(~data.exact, data.rows, "A censored value", remedy)
    refuse_rows(data.count != 1, data.rows, "A count", remedy)
    refuse_rows(np.isfinite(data.entry), data.rows, "Delayed entry", remedy)
    refuse_rows(np.isfinite(data.right_truncation), data.rows, "Right truncation", remedy)
    if data.names:
        raise DataError(f"The data have covariates. {remedy}")
    if data.lots:
        raise DataError(f"The data are in lots. {remedy}")
    return data
