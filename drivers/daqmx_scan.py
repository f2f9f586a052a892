"""The one input task of an NI chassis. Most chassis allow three, and the cDAQ-9172 only one."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

AddChannel = Callable[[Any, str], object]
"""Adds one input to a task, under a name."""
_UNSUPPORTED = (-200197, -200452)


class Scan:
    """Each module has a thread. One reads them all, and those that wait meanwhile take from it."""

    def __init__(self, api: Any) -> None:
        self._api, self._lock = api, threading.Lock()
        self._modules: dict[str, dict[str, AddChannel]] = {}
        self._task: Any = None
        self._untaken: dict[str, dict[str, Any]] = {}
        self._ended_at = 0.0

    def join(self, module: str, inputs: dict[str, AddChannel]) -> None:
        with self._lock:
            self._stop()
            self._modules[module] = inputs
            try:
                self._start()
            except Exception:
                del self._modules[module]  # so that the others go on
                raise

    def leave(self, module: str) -> None:
        with self._lock:
            if self._modules.pop(module, None) is not None:
                self._stop()

    def read(self, module: str, timeout: float) -> dict[str, Any]:
        asked_at = time.perf_counter()  # monotonic() is too coarse on Windows
        with self._lock:
            if module not in self._untaken or self._ended_at < asked_at:
                self._read_all(timeout * len(self._modules))
            return self._untaken.pop(module)

    def _start(self) -> None:
        self._task = self._api.Task()
        try:
            for module, inputs in self._modules.items():
                for channel, add in inputs.items():
                    add(self._task, f"{module}_{channel}")
            self._task.start()  # or each read would start and stop the modules
        except Exception:
            self._stop()
            raise

    def _stop(self) -> None:
        task, self._task, self._untaken = self._task, None, {}
        if task is not None:
            with suppress(Exception):
                task.close()

    def _read_all(self, timeout: float) -> None:
        if self._task is None:
            self._start()
        result = self._task.read(timeout=timeout)
        values, opened = iter(result if isinstance(result, list) else [result]), self._open_ones()
        self._ended_at = time.perf_counter()
        self._untaken = {
            module: {
                "values": [value for _, value in zip(inputs, values, strict=False)],
                "open": [channel for channel in inputs if f"{module}_{channel}" in opened],
            }
            for module, inputs in self._modules.items()
        }

    def _open_ones(self) -> list[str]:
        from nidaqmx.errors import DaqError

        try:
            stream = self._task.in_stream  # asking in the other order is an error
            return list(stream.open_thrmcpl_chans) if stream.open_thrmcpl_chans_exist else []
        except DaqError as error:
            if error.error_code not in _UNSUPPORTED:
                raise
            return []
