"""The alarms in force: each says that a heater is on, or may be, against heatrig's will."""

from collections.abc import Callable
from contextlib import suppress

from rig.people.notifying import Notifier
from rig.people.progress import Progress

ALARM_ON, ALARM_OFF = "alarm_on", "alarm_off"
"""The kinds of event from which a viewer knows, after the run, whether one is still in force."""


class Alarms:
    def __init__(self, progress: Progress, notifier: Notifier) -> None:
        self._progress, self._notifier = progress, notifier
        self._texts: dict[str, str] = {}
        self.note: Callable[[str, str], None] = lambda _kind, _text: None
        """Records an event, once the run has a file."""

    def sound(self, subject: str, text: str) -> None:
        if self._texts.get(subject) != text:
            self._texts[subject] = text
            self._publish(ALARM_ON)
            self._notifier.send("alarm", text)

    def end(self, subject: str, why: str) -> None:
        del self._texts[subject]
        self._publish(ALARM_ON if self._texts else ALARM_OFF, why)
        self._notifier.send("alarm", why)

    def conclude(self, text: str | None) -> None:
        """What making the bench safe has found replaces all that was feared before."""
        is_new, self._texts = text not in self._texts.values(), {"": text} if text else {}
        if text:
            self._publish(ALARM_ON)
        elif self._progress.alarm:
            self._publish(ALARM_OFF, "the bench is safe")
        if text and is_new:
            self._notifier.send("alarm", text)

    def _publish(self, kind: str, otherwise: str = "") -> None:
        self._progress.alarm = " ".join(self._texts.values())
        with suppress(OSError):  # a full disk must not keep it from people
            self.note(kind, self._progress.alarm or otherwise)
