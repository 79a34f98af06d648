"""Put values in place of a model's symbols, and differentiate with respect to them.

A derivative is found by the complex step. Give each rate q the imaginary part h dq/dx, with h
so small that h squared vanishes beside rounding. Arithmetic then applies the chain rule by
itself, and the answer's imaginary part is h times its derivative. No two nearby values are
subtracted, as they are in a finite difference.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ._durations import Duration, Fixed, SymbolicDuration
from ._numbers import (
    Number,
    Vector,
    as_float,
    as_sympy,
    checked,
    grid_shape,
    is_sympy,
    mapped,
    objects,
    require_numbers,
    symbols_in,
    tidy,
)
from ._process import EXPONENTIAL, Process
from ._states import States, unknown

if TYPE_CHECKING:
    from ._model import Model

_COMPLEMENT = {"availability": "unavailability", "reliability": "unreliability"}
_MEASURES = [
    *_COMPLEMENT,
    *_COMPLEMENT.values(),
    *["probability", "interval_availability", "mttf", "rocof", "expected_failures"],
    *["mean_up_time", "mean_down_time", "frequency", "reward_rate", "total_reward"],
]


def _duration_symbols(process: Process) -> set[Any]:
    forms = [[d.mean, getattr(d.given, "transform", 0)] for d in process.durations]
    return symbols_in([x for form in forms for x in form])


def _symbols(process: Process) -> set[Any]:
    return symbols_in(process.weight) | symbols_in(process.start) | _duration_symbols(process)


def _symbol(process: Process, key: Any, where: str) -> Any:
    """Find the model's own symbol from a symbol or its name."""
    known = _symbols(process)
    by_name = {str(symbol): symbol for symbol in sorted(known, key=str)}
    if key not in known and str(key) not in by_name:
        raise ValueError(unknown(str(key), by_name, "symbol", where))
    return key if key in known else by_name[str(key)]


def _checked_values(
    process: Process, values: Mapping[Any, Any], where: str
) -> dict[Any, Number]:
    if not isinstance(values, Mapping):
        raise TypeError(f"{where} needs {{symbol: value}}, not {values!r}")
    known = {str(symbol) for symbol in _symbols(process)}
    if known and known <= set(map(str, values)):  # none is missing, so a spare one is no typo
        values = {key: x for key, x in values.items() if str(key) in known or not is_sympy(key)}
    own = {_symbol(process, key, where): value for key, value in values.items()}
    own = {
        x: checked(value, f"the value of {x}", signed=not x.is_nonnegative)
        for x, value in own.items()
    }
    grid_shape(objects(own.values()))
    return own


def _evaluated(expression: Number, values: dict[Any, Number]) -> Number:
    """Substitute, giving the kind of number that the values are."""
    if not is_sympy(expression):
        return expression
    import sympy

    used = {x: value for x, value in values.items() if x in expression.free_symbols}
    if any(isinstance(value, np.ndarray) for value in used.values()):
        require_numbers(expression.free_symbols - used.keys(), "A model with arrays")
        numbers = map(as_float, used.values())
        with np.errstate(all="ignore"):  # checked() names the rate at fault
            return sympy.lambdify(list(used), expression, ["scipy", "numpy"])(*numbers)
    result = expression.xreplace({x: as_sympy(value) for x, value in used.items()})
    if not (result.is_number and result.is_real) or any(map(is_sympy, values.values())):
        return result
    kinds = {type(value) for value in values.values()}
    if Fraction in kinds and float not in kinds:
        return Fraction(int(result.p), int(result.q)) if result.is_Rational else result
    return float(result) if values else result


def substituted(process: Process, states: States, values: Mapping[Any, Any]) -> Process:
    """Return the process with values in place of symbols."""
    values = _checked_values(process, values, "subs()")
    if not values:
        return process
    if _symbols(process) - values.keys():  # still a formula, so its numbers must stay exact
        values = {x: v if np.ndim(v) else as_sympy(v) for x, v in values.items()}
    value_of = cache(lambda expression: _evaluated(expression, values))

    def duration(old: Duration) -> Duration:
        if isinstance(old.given, Fixed):
            return Duration(Fixed(value_of(old.mean)))
        if isinstance(old.given, SymbolicDuration):
            if any(map(np.ndim, values.values())):
                old.require_distribution("A model with arrays")
            exact = {x: as_sympy(v) for x, v in values.items()}
            mean = old.mean.xreplace(exact)
            return Duration(SymbolicDuration(lambda s: old.transform(s).xreplace(exact), mean))
        return old

    def of_edge(e: int) -> Number:
        source, target = states.names[process.source[e]], states.names[process.target[e]]
        noun = "rate" if process.clock[e] == EXPONENTIAL else "probability"
        what = f"the {noun} of {source!r} → {target!r} ({process.weight[e]})"
        return checked(value_of(process.weight[e]), what)

    first_use = {x: e for e, x in reversed(list(enumerate(process.weight)))}
    new = {x: of_edge(e) for x, e in first_use.items()}
    weight = objects(new[x] for x in process.weight)
    start = mapped(
        lambda x: checked(value_of(x), f"the initial probability {x}"), process.start
    )
    durations = tuple(map(duration, process.durations))
    return replace(process, weight=weight, start=start, durations=durations).unified()


def derivative(
    model: "Model",
    measure: str,
    symbol: Any,
    at: Mapping[Any, Any] | None,
    arguments: dict[str, Any],
) -> Number:
    """Differentiate a measure; see `Model.sensitivity`."""
    if measure not in _MEASURES:
        raise ValueError(unknown(measure, _MEASURES, "measure", "sensitivity()"))
    process = model._given
    symbol = _symbol(process, symbol, "sensitivity()")
    values = _checked_values(process, {} if at is None else at, "at")
    amounts = [
        x for given in arguments.values() if isinstance(given, Mapping) for x in given.values()
    ]
    formula = any(isinstance(d.given, SymbolicDuration) for d in process.durations)
    if at is None or formula or symbols_in(amounts) or symbol in _duration_symbols(process):
        others = {x: as_sympy(v) for x, v in values.items() if x != symbol and not np.ndim(v)}
        slope = getattr(model.subs(others), measure)(**arguments).diff(symbol)
        return tidy(_evaluated(slope, values))

    numeric = model.subs(values)
    plain = numeric._given.in_floats("A sensitivity")
    value = np.asarray(getattr(numeric, measure)(**arguments), float)
    if measure in _COMPLEMENT:  # near 1, the change shows accurately only in the complement
        small = value < 0.5
        other = -derivative(model, _COMPLEMENT[measure], symbol, at, arguments)
        if not np.any(small):
            return other
    floats = {x: as_float(v) for x, v in values.items()}
    step = 1e-25 * (float(np.max(np.abs(floats[symbol]))) or 1)
    slope_of = cache(
        lambda x: checked(_evaluated(x.diff(symbol), floats), f"the slope of {x}", signed=True)
    )

    def stepped(numbers: Vector, expressions: Vector) -> Vector:
        return objects(
            x + 1j * step * slope_of(e) for x, e in zip(numbers, expressions, strict=True)
        )

    shifted = replace(
        plain,
        weight=stepped(plain.weight, process.weight),
        start=stepped(plain.start, process.start),
    )
    result = getattr(model._of(model._states, shifted.unified(), model._up), measure)(
        **arguments
    )
    if not (
        np.isfinite(value) & np.isclose(np.real(result), value, rtol=1e-6, atol=1e-30)
    ).all():
        raise ValueError(
            f"{measure} is infinite or jumps at this value of {symbol}: it has no derivative"
        )
    slope = np.imag(result) / step
    return tidy(np.where(small, slope, other) if measure in _COMPLEMENT else slope)


def elasticities(
    model: "Model", measure: str, at: Mapping[Any, Any], arguments: dict[str, Any]
) -> dict[Any, float]:
    """Rank the relative derivatives; see `Model.elasticities`."""
    values = _checked_values(model._given, at, "at")
    slopes = {x: derivative(model, measure, x, values, arguments) for x in values}
    value = getattr(model.subs(values), measure)(**arguments)
    require_numbers([value], "An elasticity")
    if np.ndim(value) or value == 0:
        raise ValueError(f"elasticities need one non-zero value of {measure}, not {value}")
    ratios = {x: float(slope * values[x] / value) for x, slope in slopes.items()}
    return dict(sorted(ratios.items(), key=lambda item: -float(f"{abs(item[1]):.10g}")))
