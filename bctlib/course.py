"""Self-checks for the book's exercises."""

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["check"]


def check(answer: ArrayLike | None, expected: ArrayLike, tolerance: float = 1e-6) -> None:
    """Say whether an answer is within `tolerance` of the expected one, without giving that away.

    An answer of None is not an error, so a notebook runs before its exercises are done.

    Examples
    --------
    >>> bct.course.check(0.1 + 0.2, 0.3)
    Correct.
    >>> bct.course.check(None, 0.3)
    Not answered yet.
    """
    if answer is None:
        print("Not answered yet.")
        return
    given, wanted = np.asarray(answer, dtype=float), np.asarray(expected, dtype=float)
    if given.squeeze().shape != wanted.squeeze().shape:
        raise AssertionError(
            f"Not yet: the answer should have shape {wanted.shape}, not {given.shape}."
        )
    if not np.allclose(given.squeeze(), wanted.squeeze(), rtol=0, atol=tolerance):
        raise AssertionError(f"Not yet: the answer is off by more than {tolerance:g}.")
    print("Correct.")
