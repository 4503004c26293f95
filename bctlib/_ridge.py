"""Fits with no finite maximum: which parameters run away, and where the data does bound them."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ._coordinates import GAMMA2, matvec, vecmat
from ._methods import FLAT, MAX_ITER, curvature, problem_of
from ._optim.driver import Point, maximise
from ._optim.newton import newton_step
from ._stack import Stack
from ._starts import starting_values
from ._types import Array, Rows


def runaway(stack: Stack, theta: Array) -> Array:
    """For each θ of one data set: ±1 where a user's parameter runs to that side, else 0."""
    values, vectors = curvature(stack, theta, np.zeros(len(theta), np.intp))
    flat = vectors * (values < FLAT)[:, None]
    matrix = stack.coordinates.affine[0][0]
    rows = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    involved = np.linalg.norm(rows @ flat, axis=2) > 0.01
    travelled = matvec(flat, vecmat(theta - starting_values(stack, all_times=False), flat))
    return involved * np.where(travelled @ rows.T < 0, -1.0, 1.0)


def finite_limit(stack: Stack, theta: Array, slot: int, side: float, cutoff: float) -> float:
    """The profile-likelihood limit of a runaway parameter, on the side that it left behind.

    It is on the scale of `Coordinates.affine`, and infinite if the data sets none.
    """
    matrix, offset = (part[0] for part in stack.coordinates.affine)
    norm = np.linalg.norm(matrix[slot])
    # Replace one working coordinate by this parameter, so that a bound can hold it.
    pivot = int(np.abs(matrix[slot]).argmax()) if slot < len(theta) + GAMMA2 else slot
    forward = np.eye(len(theta))
    forward[pivot] = matrix[slot] / norm
    back = np.linalg.inv(forward)
    plain = problem_of(stack, np.zeros(1, np.intp))

    def objective(point: Array, sets: Rows) -> Point:
        at = plain.objective(point @ back.T, sets)
        return replace(
            at, theta=point, gradient=at.gradient @ back, hessian=back.T @ at.hessian @ back
        )

    top, point = plain.at(theta[None]).value[0], theta[None] @ forward.T

    def excess(value: float) -> float:
        nonlocal point
        lower, upper = plain.lower.copy(), plain.upper.copy()
        lower[0, pivot] = upper[0, pivot] = value
        held = replace(plain, objective=objective, lower=lower, upper=upper)
        found = maximise(held, point, newton_step, MAX_ITER["newton"])
        deviance = float(np.nan_to_num(2 * (top - found.value[0]), nan=1e9, posinf=1e9))
        if deviance < cutoff:
            point = found.theta
        return deviance - cutoff

    inside = point[0, pivot]
    for _ in range(60):
        outside = inside - 0.5 * side
        if excess(outside) > 0:
            if excess(inside) < 0 < excess(outside):
                inside = brentq(excess, inside, outside, xtol=1e-6)
            return float(inside * norm + offset[slot])
        inside = outside
    return -side * np.inf
