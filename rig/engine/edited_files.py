"""What a resumed run makes of files that were edited since it began.

It keeps to the texts that it holds, so that its points belong together. But a stricter limit is
applied, and every other change is named.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path

from analysis.errors import InputError, look_up, normalise
from analysis.run import ConfigText, Event
from rig.config.bench import Bench
from rig.config.differences import differences, shown, values_of
from rig.config.document import MOST_BYTES, Document
from rig.config.limits import Limit, LimitEntry, read_limits
from rig.textfile import read_text

LIMIT = "limit"
"""The kind of event that holds a limit taken from an edited file, as its entry in JSON."""


def find(config: ConfigText, run: Path) -> Path | None:
    """A run from before heatrig kept the path, or one that has been moved, may have it nearby."""
    nearby = [run.parent / config.file_name]
    places = (
        [run.parent / config.path, *nearby] if config.path else [*nearby, Path(config.file_name)]
    )
    return next((place for place in places if place.is_file()), None)


@dataclass
class Edits:
    bench: Bench
    """The run's own, with any stricter limits."""
    events: list[tuple[str, str]] = field(default_factory=list)
    """The kind and the text of each that the run is to record."""

    def keep_limits_of(self, events: list[Event]) -> None:
        """Applies the limits that an earlier resume took from a file."""
        for event in (event for event in events if event.kind == LIMIT):
            document = Document("an earlier resume", f'{{"limits": [{event.text}]}}')
            for _, limits in self._entries(document):
                self._add(limits)

    def compare_bench(self, path: Path, takes_addresses: bool) -> None:
        try:
            document = Document.read(path).expect("bench")
        except InputError as error:
            if takes_addresses or "limits" in _text_of(path).casefold():
                raise _refusal(error) from None
            self._warn(f"{path} is no longer a bench file, so the run keeps to its own")
            return
        self._compare_limits(document, path)
        ignored = ("limits", *(("address",) if takes_addresses else ()))
        self._name(path, differences(self.bench.document.data, document.data, ignored))
        for key, before in self.bench.parts.items():
            with suppress(InputError, AttributeError):
                now = document.beside(key, look_up(document.data, key))
                if now and Path(now.name).name == Path(before.name).name:  # or it was --specimen
                    self._name(Path(now.name), differences(before.data, now.data))

    def compare_protocol(self, before: ConfigText, path: Path) -> None:
        if (text := _text_of(path)) == before.text:
            return
        changes = ["it has changed"]
        with suppress(InputError):  # a script, or no longer YAML
            changes = differences(Document("", before.text).data, Document("", text).data)
        self._name(path, changes)

    def _compare_limits(self, document: Document, path: Path) -> None:
        own, theirs = list(self.bench.limits), []
        try:
            entries = list(self._entries(document))
        except InputError as error:
            raise _refusal(error) from None
        for entry, limits in entries:
            theirs += limits
            if not limits:
                self._warn(f"{path} has a limit on a channel that this run lacks: {shown(entry)}")
            elif added := self._add(limits):
                names = ", ".join(dict.fromkeys(limit.channel.name for limit in added))
                rules = " or ".join(dict.fromkeys(map(str, added)))
                self._warn(f"{path} has a stricter limit, so the run now trips on {names} {rules}")
                self.events.append((LIMIT, json.dumps(entry, ensure_ascii=False)))
        kept: dict[str, list[str]] = {}
        for limit in (x for x in own if not any(other.covers(x) for other in theirs)):
            kept.setdefault(str(limit), []).append(limit.channel.name)
        for rule, channels in kept.items():
            self._warn(
                f"{path} has eased or removed a limit, but the run still trips on "
                f"{', '.join(channels)} {rule}"
            )

    def _entries(self, document: Document) -> Iterator[tuple[object, list[Limit]]]:
        """Each as it is written, with what it means for the run's own channels."""
        channels = {channel.name: channel for channel in self.bench.channel_list}
        known = (
            {*map(normalise, channels)},
            {channel.role for channel in channels.values()} - {None},
        )
        listed = look_up(document.data, "limits") or []
        for key in get_close_matches("limits", list(map(normalise, document.data)), cutoff=0.75):
            if key != "limits":
                raise document.error('unknown key; did you mean "limits"?', key)
        if not isinstance(listed, list):
            raise document.error("is no list; put a dash before each limit", "limits")
        for index, given in enumerate(listed):
            entry = document.validate(LimitEntry, given or {}, "limits", index)
            if entry.channel and (own := self._renamed(document, entry.channel)):
                given = {key: own if normalise(key) == "channel" else v for key, v in given.items()}
                entry = entry.model_copy(update={"channel": own})
            limits = []
            if (entry.channel and normalise(entry.channel) in known[0]) or entry.role in known[1]:
                limits = read_limits(
                    document, [entry], channels, self.bench.settings.coolant, index
                )
            yield given, limits

    def _renamed(self, document: Document, channel: str) -> str | None:
        """The run's own name for a channel that the file now calls otherwise, by its input."""
        own, source = _sources(self.bench.document), _sources(document).get(normalise(channel))
        same = [name for name in own if own[name] == source and normalise(channel) not in own]
        return same[0] if len(same) == 1 else None

    def _add(self, limits: list[Limit]) -> list[Limit]:
        own = self.bench.limits
        added = [limit for limit in limits if not any(other.covers(limit) for other in own)]
        kept = [limit for limit in own if not any(other.covers(limit) for other in added)]
        self.bench = replace(self.bench, limits=kept + added)
        return added

    def _name(self, path: Path, changes: list[str]) -> None:
        if changes:
            self._warn(
                f"{path} has been edited, but the run keeps to the text that it began with, and "
                f"ignores this: {'; '.join(changes)}"
            )

    def _warn(self, text: str) -> None:
        self.events.append(("warning", text))


def _sources(document: Document) -> dict[str, str]:
    """What each channel is read from, or its formula."""
    values = values_of(look_up(document.data, "channels"))
    keyed = ((*path.rpartition("."), value) for path, value in values)
    return {name: normalise(value) for name, _, key, value in keyed if key in ("from", "formula")}


def _text_of(path: Path) -> str:
    with suppress(InputError):
        return read_text(path, MOST_BYTES).text
    return ""


def _refusal(error: InputError) -> InputError:
    error.add_note("A limit may have been lowered there, so mend the file before you resume.")
    return error
