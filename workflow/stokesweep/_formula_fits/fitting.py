"""The best parameters of a model, their 95% intervals, and whether the data determine them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from stokesweep._fits import CannotFit, student
from stokesweep._formula_fits.model import Model

Residuals = Callable[[np.ndarray], np.ndarray]

_GUESSES, _DESCENTS = 1500, 8
# Of singular values: the least that stands above the error of exact and of differenced slopes.
_LEAST_EXACT, _LEAST_DIFFERENCED = 1e-12, 1e-7
_FAR = 10  # half-widths from the best value, where the misfit should have risen a hundredfold
_LEAST_NOISE = 1e-7  # of the values, for that test, which round-off would otherwise decide


class NotDetermined(CannotFit):
    """The search did not converge, or other parameters would fit as well."""


class _Optimum(NamedTuple):
    values: np.ndarray
    jacobian: np.ndarray
    misfit: float  # the sum of squares
    has_converged: bool = True


def fit_formula(model: Model, x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    """Unweighted. The intervals come from the Jacobian, and take the errors to be independent."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    count, names = len(model.parameters), model.parameters
    if (distinct := len(np.unique(x))) < count:
        raise CannotFit(f"{count} parameters need as many values of x, but there are {distinct}")
    size = float(np.sqrt(np.mean(y**2))) or 1.0

    def residuals(values: np.ndarray) -> np.ndarray:
        return (model(x, values) - y) / size

    with np.errstate(all="ignore"):
        linear = _linear(model, x, y, size)
        best = linear or _search(residuals, _starts(model, residuals, x, y))
        inverse = _inverse_normal(best, names, _LEAST_EXACT if linear else _LEAST_DIFFERENCED)
        freedom = len(x) - count
        noise = float(student(freedom) * np.sqrt(best.misfit / freedom)) if freedom else 0.0
        if not linear:
            _refuse_unbounded(residuals, best, names, inverse, max(noise, _LEAST_NOISE))
    halves = noise * np.sqrt(np.diag(inverse))
    spread = float(np.sum((y - y.mean()) ** 2)) / size**2
    fit = {
        "parameters": {
            name: {"value": value, "interval": [value - half, value + half] if freedom else None}
            for name, value, half in zip(names, best.values.tolist(), halves.tolist(), strict=True)
        },
        "r_squared": 1 - best.misfit / spread if spread else None,
        "rms_residual": size * float(np.sqrt(best.misfit / len(x))),
        "points": len(x),
    }
    untested = "The fit is untested, and has no intervals: it has as many parameters as points."
    return fit if freedom else fit | {"note": untested}


def _linear(model: Model, x: np.ndarray, y: np.ndarray, size: float) -> _Optimum | None:
    """If the model is linear in its parameters, as a polynomial is, it needs no start."""
    count = len(model.parameters)
    offset = model(x, np.zeros(count))
    # A long step, so that a small term is not lost beside the offset.
    terms = np.column_stack([model(x, step) - offset for step in 2.0**60 * np.eye(count)]) / 2.0**60
    norms = np.linalg.norm(terms, axis=0)
    if not np.isfinite(norms).all() or not norms.all():
        return None
    values = np.linalg.lstsq(terms / norms, y - offset, rcond=_LEAST_EXACT)[0] / norms
    trials = np.random.default_rng(0).normal(size=(4, count)) * size / norms
    for trial in (values, *trials, *-trials):
        error = np.abs(model(x, trial) - offset - terms @ trial)
        if not error.max() <= 1e-11 * (np.abs(offset) + np.abs(terms) @ np.abs(trial)).max():
            return None
    return _Optimum(values, terms / size, float(np.sum(((model(x, values) - y) / size) ** 2)))


def _starts(model: Model, residuals: Residuals, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """Those that were not given are the best of many guesses, of the sizes that the data have."""
    given = np.array(model.starts, dtype=float)
    guesses = given[None]
    if np.isnan(given).any():
        wide, high = np.abs(x).max() or 1.0, np.abs(y).max() or 1.0
        sizes = [1, 1, 1, wide, 1 / wide, high, high / wide, high * wide]
        random, shape = np.random.default_rng(0), (_GUESSES, len(given))
        guesses = random.choice(sizes, shape) * random.lognormal(0, 1, shape)
        guesses *= random.choice([1, 1, 1, -1], shape)
        guesses = np.where(np.isnan(given), guesses, given)
    misfits = np.array([np.sum(residuals(guess) ** 2) for guess in guesses])
    usable = [guesses[k] for k in np.argsort(misfits)[:_DESCENTS] if np.isfinite(misfits[k])]
    if not usable:
        where = x[np.argmax(np.nan_to_num(np.abs(residuals(guesses[0])), nan=np.inf))]
        cause = f"the formula has no finite value at x = {where:g}"
        raise CannotFit(f"{cause} with the starting values; give others")
    return usable


def _search(residuals: Residuals, starts: list[np.ndarray]) -> _Optimum:
    found = [optimum for start in starts if (optimum := _descend(residuals, start))]
    least = min((optimum.misfit for optimum in found), default=0.0)
    equals = [own for own in found if own.has_converged and own.misfit <= 1.000001 * least + 1e-24]
    if not equals:
        raise NotDetermined("the fit did not converge; try other starting values")
    # Of mirror images, such as a width and its negative, people expect the positive one.
    return min(equals, key=lambda optimum: np.sum(optimum.values < 0))


def _descend(residuals: Residuals, values: np.ndarray) -> _Optimum | None:
    """Twice, since the steps of the differences should suit the values at which it ends."""
    scale = np.where(values == 0, 1.0, np.abs(values))
    tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
    for _ in range(2):
        try:
            found = least_squares(
                lambda scaled, scale: residuals(scaled * scale),
                values / scale,
                "3-point",
                max_nfev=200 * len(values),
                args=(scale,),
                **tight,
            )
        except (ValueError, np.linalg.LinAlgError):  # it came to where the formula has no value
            return None
        values, jacobian = found.x * scale, found.jac / scale
        felt = np.minimum(1 / np.linalg.norm(jacobian, axis=0), scale)
        scale = np.maximum(np.abs(values), 0.1 * felt)
    if not np.isfinite(jacobian).all():
        return None
    return _Optimum(values, jacobian, 2 * found.cost, found.success)


def _inverse_normal(best: _Optimum, names: list[str], least: float) -> np.ndarray:
    """The covariance of the parameters, were the residuals' variance 1."""
    norms = np.linalg.norm(best.jacobian, axis=0)
    _, singular, directions = np.linalg.svd(
        best.jacobian / np.where(norms > 0, norms, 1), full_matrices=False
    )
    if len(flat := directions[singular <= least * singular[0]]):
        raise _not_determined(np.compress(np.abs(flat).max(axis=0) > 0.05, names).tolist())
    return (directions.T / singular**2) @ directions / np.outer(norms, norms)


def _refuse_unbounded(
    residuals: Residuals, best: _Optimum, names: list[str], inverse: np.ndarray, noise: float
) -> None:
    """The Jacobian does not show a parameter that can run off, while the others make up for it."""
    for k, name in enumerate(names):
        step = _FAR * noise * inverse[k] / np.sqrt(inverse[k, k])
        for far in (best.values + step, best.values - step):

            def held(others: np.ndarray, k: int = k, value: float = far[k]) -> np.ndarray:
                return residuals(np.insert(others, k, value))

            starts = [np.delete(values, k) for values in (far, best.values)]
            misfits = [float(np.sum(held(start) ** 2)) for start in starts]
            if len(names) > 1:
                misfits += [own.misfit for start in starts if (own := _descend(held, start))]
            if not np.isfinite(step).all() or any(m < best.misfit + noise**2 for m in misfits):
                raise _not_determined([name])


def _not_determined(names: list[str]) -> NotDetermined:
    cause = "values far from the best that was found fit as well"
    return NotDetermined(f"the data do not determine {' and '.join(names)}: {cause}")
