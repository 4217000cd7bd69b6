"""The least value of a function, within bounds and constraints."""

import warnings
from collections.abc import Callable
from typing import Any

from scipy import optimize

from trueprev.core.checks import Floats


def minimum(cost: Callable[[Floats], tuple[float, Floats]], start: Floats, **rules: Any) -> Floats:
    """Where SciPy's SLSQP ends. `cost` gives its slope too, and `rules` go to `minimize`."""
    with warnings.catch_warnings():
        # In older SciPy a step can pass a bound by a rounding error. SciPy then clips it.
        warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        point: Floats = optimize.minimize(cost, start, jac=True, method="SLSQP", **rules).x
    return point
