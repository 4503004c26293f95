"""What a user should be told about a fit, in plain words."""

from typing import TYPE_CHECKING

import numpy as np

from ._coordinates import ALPHA, GAMMA1
from ._family import Subject, log_cure
from ._likelihood import standardise
from ._optim.driver import Solution, Status
from ._ridge import runaway
from ._types import Array

if TYPE_CHECKING:
    from ._model import CureModel

STOP_REASONS = {
    Status.CONVERGED: "the projected gradient is zero to within the tolerance",
    Status.SMALL_STEP: "the last step was small, but the gradient is not zero",
    Status.LINE_SEARCH_FAILED: "the line search found no acceptable step",
    Status.MAX_ITERATIONS: "the iteration cap was reached",
    Status.DIVERGED: "the likelihood levels off without reaching a finite maximum",
    Status.FAILED: "the likelihood is not finite at the start",
}
_NO_CURE = 0.01  # a mean cure rate below this has run to 0
_UNSEEN = 0.10  # share of the uncured still event-free at the end that makes an extrapolation


def cautions(model: "CureModel", method: str, found: Solution) -> list[str]:
    notes, status, theta = [], Status(found.status[0]), found.theta
    if status not in (Status.CONVERGED, Status.DIVERGED):
        remedy = "Use method='newton'" if method != "newton" else "Try fewer covariates"
        more = " or a larger max_iter" if status == Status.MAX_ITERATIONS else ""
        notes.append(f"The {method} fit did not converge: {STOP_REASONS[status]}. {remedy}{more}.")
    if status == Status.DIVERGED:
        notes.append(_divergence(model, theta))
    elif status == Status.CONVERGED and (higher := found.highest[0] - found.value[0]) > 1e-4:
        notes.append(
            f"This is a local maximum. The log-likelihood is at least {higher:.2g} higher where "
            "the coefficients are very large, but no finite maximum was found there. The data "
            "may be too few, or follow-up too short, for this many covariates."
        )
    return notes + _follow_up(model, theta)


def _divergence(model: "CureModel", theta: Array) -> str:
    side = runaway(model._stack, theta)[0]
    ends = [
        f"{name} runs to {'+∞' if way > 0 else '0' if slot >= len(side) + GAMMA1 else '−∞'}"
        for slot, (name, way) in enumerate(zip(model._slots, side, strict=True))
        if way
    ]
    return (
        f"The likelihood has no finite maximum: {', '.join(ends)}. Such an estimate only marks "
        "where the search stopped. The usual cause is a group with no events or no long-term "
        "survivors: merge groups, or drop the covariate."
    )


def _follow_up(model: "CureModel", theta: Array) -> list[str]:
    stack, sample = model._stack, model._sample
    end = sample.time.max()
    with np.errstate(all="ignore"):
        eta, u = standardise(theta, stack.log_time.max(keepdims=True), stack.x, stack.z)
        cure = np.exp(log_cure(eta, theta[0, ALPHA]))
        alive = np.exp(Subject(eta, stack.baseline.curve(u), theta[0, ALPHA]).log_survival)
        unseen = (stack.share * (alive - cure)).sum() / (stack.share * (1 - cure)).sum()
    if sample.event[sample.time > 0].all():
        cause = "nobody is censored"
    elif (stack.share * cure).sum() < _NO_CURE:
        cause = "the fitted cure rate runs to 0"
    elif sample.event[sample.time == end].all():
        cause = "the longest time is an event, so the Kaplan-Meier curve has no plateau"
    elif unseen > _UNSEEN:
        return [
            f"The cure rate is an extrapolation: by this fit, {unseen:.0%} of the uncured are "
            f"still event-free when follow-up ends at {end:.4g}. Prefer survival at a time "
            "within follow-up."
        ]
    else:
        return []
    return [
        f"The data does not identify a cure rate: {cause}. Consider a survival model without "
        "a cure fraction."
    ]
