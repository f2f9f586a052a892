"""A protocol written in Python: a generator of the requests below. `import heatrig` offers them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

from analysis import units
from analysis.channels import Channel
from analysis.errors import InputError, suggest
from analysis.results import built_in
from analysis.results.own import RESULT, Formulas
from analysis.run import Point
from protocols.common import held, unheated
from protocols.controls import Controls
from protocols.plan import Ask, Hold, Measure, Method, Plan, Remark, Rewet, Setpoints


@dataclass(frozen=True)
class Request:
    action: str
    argument: Any
    setpoints: dict[str, str]


def measure(**setpoints: str) -> Request:
    """Takes a point: `point = yield measure(power="20 W")`. Other controls stay as they are."""
    return Request("measure", None, setpoints)


def hold(duration: str, **setpoints: str) -> Request:
    """Stays at these setpoints for a time, and records no point."""
    return Request("hold", duration, setpoints)


def operator(text: str) -> Request:
    """Turns the heater off, and waits for the operator to do as the text says."""
    return Request("operator", text, {})


def note(text: str) -> Request:
    """Shows the text, and keeps it in the run and its report."""
    return Request("note", text, {})


class ResultUnit(NamedTuple):
    key: str
    """The result's name among a point's estimates."""
    unit: str
    size: float = 1.0
    zero: float = 0.0


class Names(NamedTuple):
    """What a script may ask a point for."""

    channels: Mapping[str, str]
    """Each one's kind of quantity."""
    results: Mapping[str, ResultUnit]

    @classmethod
    def of(cls, channels: Iterable[Channel], formulas: Formulas) -> "Names":
        results = {c.name: ResultUnit(c.name, c.unit, *c.scale[1:]) for c in built_in.NAMED}
        for name, own in formulas.results.items():
            results[name] = ResultUnit(RESULT + name, own.unit, own.size, own.zero)
        return cls({channel.name: channel.kind for channel in channels}, results)


class _ByName(dict[str, Any]):
    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f'there is no "{name}"; {suggest(name, self)}')
        return self[name]

    def _refuse(self, _: object = None) -> NoReturn:
        raise TypeError(f"this is no number, but holds {', '.join(self)}; name one after a dot")

    __lt__ = __le__ = __gt__ = __ge__ = __float__ = __neg__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
    __truediv__ = __rtruediv__ = _refuse


class Reading:
    """What came of `measure`. A number that is not known is NaN."""

    def __init__(self, point: Point, names: Names, on_look: Callable[[], None]) -> None:
        self._point, self._names, self._on_look = point, names, on_look

    @property
    def results(self) -> "_ByName":
        """Each one's `value`, `u95`, `u95_random` and `unit`, as `point.results.heat.value`."""
        found = _ByName()
        for name, (key, unit, size, zero) in self._names.results.items():
            found[name] = _ByName(
                value=(self._mean(f"value {key}") - zero) / size,
                u95=self._mean(f"u95 {key}") / size,
                u95_random=self._mean(f"u95_random {key}") / size,
                unit=unit,
            )
        return found

    @property
    def channels(self) -> "_ByName":
        """Each one's `mean`, `sd` and `unit`, as `point.channels["te1"]["mean"]` or with dots."""
        found = _ByName()
        for name, kind in self._names.channels.items():
            scale = units.display_scale(kind)
            found[name] = _ByName(
                mean=(self._mean(f"mean {name}") - scale.zero) / scale.size,
                sd=self._mean(f"sd {name}") / scale.size,
                unit=units.display_unit(kind),
            )
        return found

    @property
    def status(self) -> str:
        self._on_look()
        return self._point.status

    @property
    def power_W(self) -> float:
        return self._mean("heater_power")

    @property
    def evaporator_degC(self) -> float:
        return self._mean("evaporator") - units.ZERO_CELSIUS

    @property
    def condenser_degC(self) -> float:
        return self._mean("condenser") - units.ZERO_CELSIUS

    def __getattr__(self, name: str) -> NoReturn:
        parts = [part for part in vars(Reading) if not part.startswith("_")]
        results = () if name.startswith("_") else self._names.results
        way_out = f"write results.{name}.value" if name in results else suggest(name, parts)
        raise AttributeError(f'a point has no "{name}"; {way_out}')

    def _mean(self, role: str) -> float:
        self._on_look()
        return self._point.means.get(role, math.nan)


def scripted(
    script: Callable[[], Iterator[Request]],
    method: Method,
    controls: Controls,
    names: Names,
    explain: Callable[[Exception], InputError],
) -> Plan:
    """A rehearsal has no readings, so it ends where the script first looks at one."""
    setpoints: Setpoints = unheated(controls)
    reading: Reading | None = None
    is_rehearsal = False

    def look() -> None:
        if is_rehearsal:
            raise _RehearsalEnds

    requests: Any = None
    while True:
        try:
            requests = requests or script()
            request = requests.send(reading)
            if not isinstance(request, Request):
                raise InputError(
                    f"it yielded {request!r}; yield heatrig.measure, hold, operator or note"
                )
            try:
                setpoints = setpoints | held(request.setpoints, controls, "")
                duration = (
                    units.parse(request.argument, "time") if request.action == "hold" else 0.0
                )
            except InputError as error:
                requests.throw(error)  # so that the message has the script's own line
                raise
        except (StopIteration, _RehearsalEnds):
            return
        except Exception as error:
            raise explain(error) from None
        reading = None
        if request.action == "operator":
            yield Ask(str(request.argument))
        elif request.action == "note":
            yield Remark(str(request.argument))
        elif request.action == "hold":
            yield Hold(setpoints, duration, method)
        elif point := (yield Measure(setpoints, method, wants_results=True)):
            reading = Reading(point, names, look)
            is_rehearsal = point.window is None and point.status == "steady"
            if point.status == "dry_out":
                yield Rewet(method.dry_out)


class _RehearsalEnds(BaseException):
    pass
