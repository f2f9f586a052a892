"""Takes a person's orders from any thread, and has the engine act on them between samples."""

from collections.abc import Iterator
from queue import SimpleQueue

from analysis import units
from rig.people.console import OperatorConsole
from rig.people.orders import ON_A_POINT, Order, first_serial
from rig.stopping import StopRequest

_NO_STEP = -1


class Steering:
    def __init__(self, stop: StopRequest, console: OperatorConsole) -> None:
        self._stop, self.console = stop, console
        self._waiting: SimpleQueue[Order] = SimpleQueue()
        self.wants_pause = False
        self.step: int | None = None
        """The serial number of the point or hold in hand."""
        self._steps = first_serial()
        self._verdict: str | None = None
        self._extension = 0.0

    def give(self, order: Order) -> None:
        order = order.as_meant()
        if order.action == "stop":  # at once, since the engine may be between samples for long
            self._stop.make(f"asked for from {order.source}")
        elif order.action == "answer":
            if not self.console.prompt or order.about not in (None, self.console.asked):
                return
            self.console.answers.put(order.text)
        elif order.about is None:
            order = order._replace(about=self.step or _NO_STEP)
        self._waiting.put(order)

    def begin_step(self) -> None:
        self._steps += 1
        self.step, self._verdict, self._extension = self._steps, None, 0.0

    def take(self) -> Iterator[tuple[str, str]]:
        """Acts on each new order, and gives the kind and the text of its event."""
        while not self._waiting.empty():
            order = self._waiting.get()
            if order.action == "note":
                yield "note", order.text
            elif order.action in ON_A_POINT and order.about not in (None, self.step):
                yield "action", f"{order} is ignored, since no such point is being taken"
            else:
                self._apply(order)
                yield "action", str(order)

    @property
    def wants_skip(self) -> bool:
        return self._verdict == "skip"

    def take_verdict(self) -> str | None:
        verdict, self._verdict = self._verdict, None
        return verdict

    def take_extension(self) -> float:
        extension, self._extension = self._extension, 0.0
        return extension

    def _apply(self, order: Order) -> None:
        if order.action in ("pause", "continue"):
            self.wants_pause = order.action == "pause"
        elif order.action == "extend":
            self._extension += units.parse(order.text, "time")
        elif order.action in ON_A_POINT:
            self._verdict = order.action
