"""The four methods, applied to a stack. Each takes one start per data set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ._arguments import numbers_within, require_count
from ._coordinates import ALPHA, GAMMA1, vecmat
from ._em import em_objective, em_step
from ._errors import listing
from ._likelihood import evaluate
from ._optim.driver import Point, Problem, Solution, Status, Step, maximise
from ._optim.ncg import ConjugateGradient
from ._optim.newton import information, newton_step
from ._stack import Stack
from ._starts import move_alpha
from ._types import Array, Mask, Rows

MAX_ITER = {"newton": 200, "ncg": 2000, "ncg-published": 100, "em": 2000}
FLAT = 1e-5  # information per event below which a direction counts as having none
_SCAN = np.array([0, 0.15, 0.5, 1])  # the profile bends most near 0
_EM_GRID = np.arange(21) / 20


@dataclass(frozen=True)
class Settings:
    """A method and its options. None stands for the method's default."""

    method: str = "newton"
    max_iter: int | None = None
    alpha_grid: Sequence[float] | None = None
    line_search_trials: int | None = None
    step_tol: float | None = None

    def __post_init__(self) -> None:
        if self.method not in MAX_ITER:
            raise ValueError(f"Unknown method {self.method!r}. Choose from {listing(MAX_ITER)}.")
        for name, owner in (
            ("alpha_grid", "em"),
            ("line_search_trials", "ncg-published"),
            ("step_tol", "ncg-published"),
        ):
            if getattr(self, name) is not None and self.method != owner:
                raise ValueError(f"{name} is an option of method={owner!r}, not {self.method!r}.")
        for name, least in (("max_iter", 0), ("line_search_trials", 1)):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), least)
        if self.step_tol is not None and not self.step_tol >= 0:
            raise ValueError(f"step_tol must be 0 or more, not {self.step_tol!r}.")
        if self.alpha_grid is not None:
            numbers_within("alpha_grid", self.alpha_grid, 1)

    @property
    def iterations(self) -> int:
        return MAX_ITER[self.method] if self.max_iter is None else self.max_iter


def solve(stack: Stack, start: Array, settings: Settings, record: bool = False) -> Solution:
    """Maximise from `start`. Points and values, in and out, are in working coordinates."""
    if settings.method == "ncg-published":
        return _published(stack, start, settings, record)
    if settings.method == "em":
        solution = _profiled_em(stack, start, settings, record)
    else:
        solution = _search(stack, start, settings, record)
    solution.status[(solution.status == Status.CONVERGED) & is_flat(stack, solution.theta)] = (
        Status.DIVERGED
    )
    return solution


def problem_of(stack: Stack, sets: Rows, order: int = 2, alpha: Array | None = None) -> Problem:
    """Maximising the likelihood of these data sets, each held at its `alpha` if that is given."""
    lower, upper = (limit[sets] for limit in stack.bounds)
    if alpha is not None:
        lower[:, ALPHA] = upper[:, ALPHA] = alpha
    free = alpha is None and stack.alpha is None
    objective = partial(evaluate, stack, order=order, in_alpha=free)
    return Problem(objective, sets, lower, upper, stack.events[sets])


def curvature(stack: Stack, theta: Array, sets: Rows) -> tuple[Array, Array]:
    """Eigenvalues (rising) and eigenvectors of the information per event, with α held."""
    problem = problem_of(stack, sets, alpha=theta[:, ALPHA])
    hessian = problem.at(theta).hessian
    hessian[~np.isfinite(hessian).all(axis=(1, 2))] = 0
    return np.linalg.eigh(information(hessian, problem.lower == problem.upper, problem.scale))


def is_flat(stack: Stack, theta: Array) -> Mask:
    """Whether a zero gradient here means only that the likelihood has levelled off."""
    return curvature(stack, theta, np.arange(len(theta)))[0][:, 0] < FLAT


def _search(stack: Stack, start: Array, settings: Settings, record: bool) -> Solution:
    """Climb from the start, then scan the profile in α and climb again from any other peak."""
    newton = settings.method == "newton"
    step: Step = newton_step if newton else ConjugateGradient(safeguarded=True)
    climb = partial(maximise, step=step, max_iter=settings.iterations)
    problem = partial(problem_of, stack, order=2 if newton else 1)
    best = climb(problem(np.arange(len(start))), start, record=record)
    sets = np.flatnonzero(best.status != Status.MAX_ITERATIONS)
    if stack.alpha is not None or not len(sets):
        return best

    # A point far out on a ridge is a poor place to scan from.
    sound = (best.status == Status.CONVERGED) & (np.abs(best.theta - start).max(axis=1) < 4)
    knots = move_alpha(stack, np.where(sound[:, None], best.theta, start)[sets], sets, _SCAN)
    owner = sets.repeat(len(_SCAN))
    scan = climb(problem(owner, alpha=knots[:, ALPHA]), knots, tolerance=1e-3)
    peaks = _peaks(
        np.column_stack([scan.theta[:, ALPHA].reshape(len(sets), -1), best.theta[sets, ALPHA]]),
        np.column_stack([scan.value.reshape(len(sets), -1), best.value[sets] + 1e-9]),
    )[:, :-1].ravel()
    if peaks.any():
        rivals = climb(problem(owner[peaks]), scan.theta[peaks], record=record)
        first = best.trace.copy()
        for i, j in enumerate(owner[peaks]):
            if rivals.value[i] > np.nan_to_num(best.value[j], nan=-np.inf) + 1e-8:
                best[j : j + 1] = rivals[i : i + 1]
                if record:
                    best.trace[j] = first[j] + rivals.trace[i]
    return best


def _peaks(alpha: Array, value: Array) -> Mask:
    """Along each row, the points that are at least as high as their neighbours in α."""
    order = np.argsort(alpha, axis=1, kind="stable")
    padded = np.full((len(alpha), alpha.shape[1] + 2), -np.inf)
    padded[:, 1:-1] = np.take_along_axis(np.nan_to_num(value, nan=-np.inf), order, axis=1)
    high = (padded[:, 1:-1] >= padded[:, :-2]) & (padded[:, 1:-1] >= padded[:, 2:])
    return np.take_along_axis(high, np.argsort(order, axis=1), axis=1)


def _profiled_em(stack: Stack, start: Array, settings: Settings, record: bool) -> Solution:
    """Run EM at every α of the grid, and keep the run with the highest likelihood."""
    if stack.alpha is None:
        grid = _EM_GRID if settings.alpha_grid is None else np.ravel(settings.alpha_grid)
    elif settings.alpha_grid is None:
        grid = np.array([stack.alpha])
    else:
        raise ValueError("alpha_grid makes no sense when alpha is fixed. Leave one of them out.")
    sets = np.arange(len(start))
    theta = move_alpha(stack, start, sets, grid)
    problem = problem_of(stack, sets.repeat(len(grid)), alpha=theta[:, ALPHA])
    problem = replace(problem, objective=partial(em_objective, stack))
    runs = maximise(problem, theta, partial(em_step, stack), settings.iterations, record=record)
    value = np.nan_to_num(runs.value, nan=-np.inf).reshape(len(sets), -1)
    return runs[sets * len(grid) + value.argmax(axis=1)]


def _published(stack: Stack, start: Array, settings: Settings, record: bool) -> Solution:
    """The paper's procedure, which works on the users' own parameters and units."""
    coordinates = stack.coordinates
    working = problem_of(stack, np.arange(len(start)), order=1)

    def objective(params: Array, sets: Rows) -> Point:
        point = working.objective(coordinates.to_working(params, sets), sets)
        gradient = vecmat(point.gradient, coordinates.jacobian(params, sets))
        return replace(point, theta=params, gradient=gradient)

    lower, upper = working.lower.copy(), working.upper.copy()
    held = lower == upper
    lower[:, GAMMA1:] = np.where(held[:, GAMMA1:], lower[:, GAMMA1:], 1e-10)
    if not stack.baseline.has_gamma1:
        lower[:, GAMMA1] = upper[:, GAMMA1] = 1
    step = ConjugateGradient(
        safeguarded=False,
        trials=settings.line_search_trials or 15,
        step_tol=1e-3 if settings.step_tol is None else settings.step_tol,
    )
    problem = replace(working, objective=objective, lower=lower, upper=upper)
    out = maximise(problem, coordinates.to_natural(start), step, settings.iterations, 0.0, record)
    out.theta = coordinates.to_working(out.theta)
    if record:
        for i, (path,) in enumerate(out.trace):
            path[:, :-1] = coordinates.to_working(path[:, :-1], np.array([i]))
    return out
