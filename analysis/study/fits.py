"""Fits the coefficients of a user's formula, by non-linear least squares.

The points of a run are not independent, so with several runs the intervals come from a jackknife
that leaves out one run at a time. With one run they are the usual s²(JᵀJ)⁻¹.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis import units
from analysis.errors import FieldError, InputError, at_key, counted, normalise
from analysis.formula import Formula, Name, described, words_of
from analysis.results.own import Constant
from analysis.results.table import RUN, Row
from analysis.run import Series
from analysis.sheet import Record
from analysis.student import student_t
from analysis.study.keys import FitEntry
from analysis.study.points import Points, Variable, in_si

_TOLERANCE, _MOST_EVALUATIONS = 1e-14, 400
_MOST_RESTARTS, _NO_GAIN = 12, 1e-6  # and the share of the squares that a last one may still gain
_EXACT_REFITS = 30_000  # runs × points; beyond it, each run's refit is one Gauss-Newton step
_INSEPARABLE = 1e-7  # the least singular value of the scaled Jacobian, over the greatest
_NO_ANSWER = 1e12  # a residual where the formula has none, which sends the search back


@dataclass(frozen=True)
class FormulaFit:
    entry: FitEntry
    target: Variable
    variables: list[Variable]
    measured: list[float]
    predicted: list[float]
    """Both in the unit of the target's column."""
    record: Record
    warnings: list[str]


def fit_of(
    entry: FitEntry, points: Points, within: list[Row], constants: Mapping[str, Constant]
) -> FormulaFit:
    rows = points.chosen(entry.where, within)
    starts = _starts(entry)
    with at_key("formula"):
        target, formula, variables = _parsed(entry, points, rows, starts, constants)
    used = [target, *variables]
    rows = [row for row in rows if all(variable.number(row) is not None for variable in used)]
    if len(rows) <= len(starts):
        has = f"{counted(len(rows), 'point')} cannot fix {counted(len(starts), 'coefficient')}"
        raise FieldError(f"{has}; use fewer, or more points", "start")
    table = np.array([[in_si(v, v.number(row) or 0.0) for v in used] for row in rows])
    fixed = {constant.name.key: constant.value for constant in constants.values()}
    known = [
        fixed | dict(zip((v.name for v in variables), own, strict=True))
        for own in table[:, 1:].tolist()
    ]

    def predict(coefficients: Series) -> Series:
        named = dict(zip(starts, coefficients.tolist(), strict=True))
        return np.array([formula(own | named) - scale.zero for own in known])

    scale = target.column.scale  # a temperature's relative error is of its value in °C
    truth, start = table[:, 0] - scale.zero, np.array([value for value, _ in starts.values()])
    if entry.errors == "relative" and not truth.all():
        raise FieldError(f"{target.name} is zero at some point; use `absolute`", "errors")
    if not np.isfinite(predict(start)).all():
        raise FieldError(
            "the formula has no answer with these at some point; start elsewhere", "start"
        )
    if entry.errors == "relative" and (predict(start) * truth <= 0).any():
        start = _Solution(predict, truth, start, False).best  # a ratio below zero has no logarithm
    solution = _Solution(predict, truth, start, entry.errors == "relative")
    spread, factor, left_out = solution.spread(
        np.unique([str(r[RUN]) for r in rows], return_inverse=True)[1]
    )
    errors = _shares(solution.predicted, truth)
    record = {
        "coefficients": {
            name: {
                "value": (value - unit.zero) / unit.size,
                "sd": _finite(sd / unit.size),
                "u95": _finite(factor * sd / unit.size),
                "unit": units.split(entry.start[name], "")[1] or "1",
            }
            for (name, (_, unit)), value, sd in zip(
                starts.items(), solution.best.tolist(), spread.tolist(), strict=True
            )
        },
        "points": len(rows),
        "runs": len({row[RUN] for row in rows}),
        "converged": solution.has_converged,
        "within_band": float(np.mean(np.abs(errors) <= entry.band)),
        "rms_error": _rms(errors),
        "left_out_error": None if left_out is None else _rms(_shares(left_out, truth)),
        "ranges": {
            v.column.key: [min(found := [v.number(row) or 0.0 for row in rows]), max(found)]
            for v in used
        },
    }
    measured, predicted = ((each / scale.size).tolist() for each in (truth, solution.predicted))
    warnings = _warnings(solution, list(starts), spread, factor)
    return FormulaFit(entry, target, variables, measured, predicted, record, warnings)


def _starts(entry: FitEntry) -> dict[str, tuple[float, units.Unit]]:
    found = {}
    for name, text in entry.start.items():
        with at_key("start", name):
            if normalise(name) not in words_of(entry.formula):
                raise InputError("is not in the formula; remove it")
            found[name] = units.parse_with_unit(text)
    return found


def _parsed(
    entry: FitEntry,
    points: Points,
    rows: list[Row],
    starts: Mapping[str, tuple[float, units.Unit]],
    constants: Mapping[str, Constant],
) -> tuple[Variable, Formula, list[Variable]]:
    left, equals, right = entry.formula.partition("=")
    if not equals:
        raise InputError("write it as a column, = and its formula, like `heat = a * power`")
    target = points.numeric(left.strip(), rows)
    names = {normalise(name): constant.name for name, constant in constants.items()}
    names |= {
        normalise(n): Name(n, unit.dimension, bool(unit.zero)) for n, (_, unit) in starts.items()
    }
    variables = []
    for word in sorted(Formula.names_in(right) - names.keys()):
        variables.append(variable := points.numeric(word, rows))
        scale = variable.column.scale
        names[word] = Name(variable.name, scale.dimension, bool(scale.zero))
    formula = Formula(right, names)
    if formula.dimension != (wanted := target.column.scale.dimension):
        raise InputError(
            f"its right side gives {described(formula.dimension)}, but {target.name} needs "
            f"{described(wanted)}; give a coefficient its unit under `start`"
        )
    return target, formula, variables


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _shares(predicted: Series, truth: Series) -> Series:
    with np.errstate(divide="ignore", invalid="ignore"):
        return predicted / truth - 1


def _rms(values: Series) -> float | None:
    return _finite(math.sqrt(float(np.mean(values**2))))


class _Solution:
    def __init__(
        self, predict: Callable[[Series], Series], truth: Series, start: Series, is_relative: bool
    ) -> None:
        self._predict, self._truth, self._is_relative = predict, truth, is_relative
        self._size = float(np.abs(truth).max()) or 1.0
        found = self._solve(start, slice(None))
        # Steps are sized by the start, so a search from far away stalls, and must begin again.
        for _ in range(_MOST_RESTARTS):
            found, before = self._solve(found.x, slice(None)), found
            if has_rested := found.cost >= before.cost * (1 - _NO_GAIN):
                break
        self.best, self._residuals, self._jacobian = found.x, found.fun, found.jac
        self.predicted = predict(self.best)
        self.has_converged = bool(
            has_rested and found.success and np.abs(found.fun).max() < _NO_ANSWER
        )
        lengths = np.linalg.norm(self._jacobian, axis=0)
        self._lengths = np.where(lengths > 0, lengths, 1.0)
        _, gains, turn = np.linalg.svd(self._jacobian / self._lengths, full_matrices=False)
        self.is_inseparable = (np.abs(turn[gains <= _INSEPARABLE * gains[0]]) > 1e-3).any(axis=0)

    def _errors(self, coefficients: Series) -> Series:
        """A relative error is ln(predicted / measured), which errs neither high nor low."""
        predicted = self._predict(coefficients)
        with np.errstate(all="ignore"):
            errors = (
                np.log(predicted / self._truth)
                if self._is_relative
                else (predicted - self._truth) / self._size
            )
        return np.clip(np.nan_to_num(errors, nan=_NO_ANSWER), -_NO_ANSWER, _NO_ANSWER)

    def _solve(self, start: Series, rows: Any) -> Any:
        from scipy.optimize import least_squares

        unit = np.where(start != 0, np.abs(start), 1.0)  # so that each step suits its coefficient

        def errors(scaled: Series) -> Series:
            return np.asarray(self._errors(scaled * unit)[rows])

        with np.errstate(all="ignore"):
            found: Any = least_squares(
                errors,
                start / unit,
                jac="3-point",
                x_scale="jac",
                ftol=_TOLERANCE,
                xtol=_TOLERANCE,
                gtol=None,
                max_nfev=_MOST_EVALUATIONS,
            )
        found.x, found.jac = found.x * unit, found.jac / unit
        return found

    def spread(self, runs: Any) -> tuple[Series, float, Series | None]:
        """The standard deviations, their coverage factor, and each run as the others predict it."""
        count, jacobian = int(runs.max()) + 1, self._jacobian / self._lengths
        freedom = len(runs) - len(self.best)
        inverse = np.linalg.pinv(jacobian.T @ jacobian, rcond=_INSEPARABLE**2)
        plain = np.sqrt(np.diag(inverse) * float(self._residuals @ self._residuals) / freedom)
        spread, factor, left_out = plain / self._lengths, student_t(freedom), None
        if count > 1 and len(runs) - np.bincount(runs).max() >= len(self.best):
            refits, left_out = self._without_each(runs, count)
            if count < len(runs):
                spread, factor = math.sqrt(count - 1) * refits.std(axis=0), student_t(count - 1)
        return np.where(self.is_inseparable, math.nan, spread), factor, left_out

    def _without_each(self, runs: Any, count: int) -> tuple[Series, Series]:
        refits, left_out, jacobian = [], self.predicted.copy(), self._jacobian / self._lengths
        for own in (runs == run for run in range(count)):
            if count * len(runs) <= _EXACT_REFITS:
                refits.append(self._solve(self.best, ~own).x)
                left_out[own] = self._predict(refits[-1])[own]
                continue
            step = -np.linalg.lstsq(jacobian[~own], self._residuals[~own], rcond=_INSEPARABLE)[0]
            refits.append(self.best + step / self._lengths)
            moved = jacobian[own] @ step
            left_out[own] += (
                self.predicted[own] * np.expm1(moved) if self._is_relative else moved * self._size
            )
        return np.array(refits), left_out


def _warnings(solution: _Solution, names: list[str], spread: Series, factor: float) -> list[str]:
    if not solution.has_converged:
        return ["has not converged; try other values under `start`"]
    found = []
    if alike := [name for name, is_so in zip(names, solution.is_inseparable, strict=True) if is_so]:
        found.append(
            f"these points cannot tell {' from '.join(alike)}{'' if alike[1:] else ' at all'}, so "
            "other values fit as well; write a number in place of one, or try another `start`"
        )
    vague = np.abs(solution.best) < factor * np.nan_to_num(spread)
    if unsure := [name for name, is_so in zip(names, vague, strict=True) if is_so]:
        found.append(f"the interval of {', '.join(unsure)} holds zero")
    return found
