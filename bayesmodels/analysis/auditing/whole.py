"""Audit any PyMC model."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from analytic import arviz_compat
from analytic.draws.chains import chain_health
from analytic.errors import AnalysisWarning, DataError, join_words, require_probability
from analytic.progress import working
from analytic.types import Seed
from bayesmodels.analysis.auditing import groups as of_groups
from bayesmodels.analysis.auditing import priors, rows, words
from bayesmodels.analysis.auditing.approximations import Approximations
from bayesmodels.analysis.auditing.given import Given
from bayesmodels.analysis.auditing.questions import Asked, Questions, questions_of, within_its_range
from bayesmodels.analysis.auditing.result import Audit
from bayesmodels.analysis.auditing.trial import Trial
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.figures import Figure
from bayesmodels.inference.refits import MOST_ROWS, Refits, Sample
from bayesmodels.inference.sampling import sample
from bayesmodels.inference.surprise import Rows
from bayesmodels.models.potentials import potentials_of
from bayesmodels.models.pymc_compat import compiling, quietly


def audit(
    model: Any,
    draws: Any = None,
    *,
    ask: Any = None,
    require: Any = None,
    groups: Any = None,
    level: float = 0.95,
    alpha: float = 0.05,
    random_seed: Seed = 0,
    progressbar: bool = True,
) -> Audit:
    """State a model's conclusion, and try to break it.

    The challenges are the rows that don't belong, the fewest rows that overturn the conclusion,
    each group, each prior, and Laplace's and Tierney and Kadane's approximations. Each answers the
    same questions again. The model is not changed, and it need make no call to this library.

    Parameters
    ----------
    model : pymc.Model or bambi.Model
        With observed variables, of at most 20,000 rows together.
    draws : InferenceData or DataTree, optional
        From any sampler. Without them the model is sampled, once the other arguments are checked.
    ask : str, list of str or dict, optional
        The numbers that make the conclusion: variables or their elements, such as "beta[dose]"; or
        by label, functions from the posterior Dataset to one value for each draw. By default, the
        parameters. Of a number that can have either sign, the conclusion includes its sign.
    require : str or list of str, optional
        A limit on one number or label, such as "odds ratio > 1". It is judged by a one-sided bound.
    groups : array_like, str or dict, optional
        Each row's group. Or the name of a dimension, a `pm.Data` or a column of Bambi's table; or
        labels by observed variable.
    level : float
        The probability of every interval and bound.
    alpha : float
        The chance that any row or group is flagged, if the model is true.
    random_seed : int or Generator
        The seed.
    progressbar : bool
        Whether to show progress where a person is watching.

    Returns
    -------
    Audit

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.audit(bm.normal([9.8, 10.1, 10.3, 9.9, 10.4, 9.5]), require="mu > 9").verdict
    'met'
    """
    require_probability("alpha", alpha)
    if not 0.5 < level < 1:
        raise DataError(f"level must lie between 0.5 and 1, such as 0.9, not {level}.")
    with working("Auditing", shown=progressbar), compiling(), quietly():
        given = Given.of(model)
        refits = Refits(given.model, np.random.default_rng(random_seed))
        if (size := len(refits.rows.labels)) > MOST_ROWS:
            raise DataError(f"The model has {size:,} rows, of at most {MOST_ROWS:,}.")
        members = {} if groups is None else given.groups(groups, refits.rows)
        questions, asked = questions_of(given, refits, ask, require, level)
        if draws is None:
            draws = _sampled(given, refits.rng, progressbar)
        refits.start_from(given.as_sampled(draws))
        return _audit(questions, asked, members, alpha, draws)


def _sampled(given: Given, rng: np.random.Generator, progressbar: bool) -> Any:
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):  # the findings say it
        draws = sample(
            given.model, 1000, random_seed=rng, progressbar=progressbar, log_likelihood=False
        )
    if given.centred:
        draws.posterior = given.as_reported(arviz_compat.group(draws, "posterior"))
    return draws


def _audit(
    questions: Questions, asked: list[Asked], groups: dict[str, Rows], alpha: float, draws: Any
) -> Audit:
    refits = questions.refits
    values = questions.values(refits.whole.points)
    asked = [within_its_range(one, values[one.label]) for one in asked]

    def answer(rest: Sample) -> dict[Asked, tuple[Figure, ...]]:
        each = questions.values(rest.points) if rest.is_refit else values
        return {one: (one.figure(each[one.label], rest.weights),) for one in asked}

    own = {claim: figures[0] for claim, figures in answer(refits.whole).items()}
    drawn = {one: one.on_its_scale(values[one.label]) for one in asked}
    trial = Trial(refits, own, drawn, answer, share_of(alpha, groups))
    approximations = Approximations(trial, questions, draws)
    screens(trial, groups)
    for challenger in (rows.fewest, _potentials, priors.challenges):
        trial.challenges += challenger(trial)
    trial.challenges += approximations.challenges()
    judged = [*(one.label for one in asked), *questions.parameters]
    chains = {
        n: values[n].reshape(refits.chains.shape[:2]) for n in judged if np.ptp(values[n]) > 0
    }
    problems = chain_health(draws, chains).problems if chains else ()
    findings = (*words.conclusion(own), *problems, *words.doubts(trial.challenges))
    checks = approximations.crosschecks
    pair, size = approximations.pair, len(refits.rows.labels)
    return Audit(findings, tuple(trial.challenges), checks, draws, own, pair, size)


def share_of(alpha: float, groups: dict[str, Rows]) -> float:
    """The screens of rows, of a remote cluster and of groups divide the chance of a false flag."""
    return alpha / (3 if groups else 2)


def screens(trial: Trial, groups: dict[str, Rows]) -> list[Challenge]:
    """Each sees what those before it have flagged."""
    trial.challenges += rows.outliers(trial)
    if groups:
        trial.challenges += of_groups.challenges(trial, groups, trial.refits.rows.labels)
    trial.challenges += rows.remote(trial, groups.values())
    return trial.challenges


def _potentials(trial: Trial) -> Iterator[Challenge]:
    if names := potentials_of(trial.refits.model):
        doubt = (
            f"What lies in the pm.Potential {join_words(map(repr, names))} could not be tried. "
            "Any rows in it were neither screened nor left out; and if it corrects the other rows' "
            "likelihood, what is said of those is wrong. Use pm.Censored or pm.Truncated for that"
        )
        yield trial.challenge("rows", "potentials", None, doubt=doubt, decides=False)
