"""Joins what a page has changed in a file with what somebody else has changed in it meanwhile."""

from typing import Any

from rig.config.editing import plain

_ABSENT = object()
Path = tuple[str | int, ...]


def merged(base: Any, ours: Any, theirs: Any, clashes: list[Path], path: Path = ()) -> Any:
    """Where both have changed one value, ours is taken, and its path is added to `clashes`."""
    if _is_same(ours, base) or _is_same(ours, theirs):
        return theirs
    if _is_same(theirs, base):
        return ours
    if all(isinstance(each, dict) for each in (base, ours, theirs)):
        is_reordered = [k for k in ours if k in base] != [k for k in base if k in ours]
        keys = [*ours, *theirs] if is_reordered else [*theirs, *ours]
        found = {
            k: merged(
                base.get(k, _ABSENT),
                ours.get(k, _ABSENT),
                theirs.get(k, _ABSENT),
                clashes,
                (*path, k),
            )
            for k in dict.fromkeys(keys)
        }
        return {key: value for key, value in found.items() if value is not _ABSENT}
    are_lists = all(isinstance(each, list) for each in (base, ours, theirs))
    if are_lists and len(base) == len(ours) == len(theirs):
        changed = [not _is_same(*pair) for pair in zip(base, theirs, strict=True)]
        if sum(changed) == 1:  # with more, its items may have changed places
            items = enumerate(zip(base, ours, theirs, strict=True))
            return [merged(a, b, c, clashes, (*path, n)) for n, (a, b, c) in items]
    clashes.append(path)
    return ours


def _is_same(one: Any, other: Any) -> bool:
    return one is other or (_ABSENT not in (one, other) and plain(one) == plain(other))
