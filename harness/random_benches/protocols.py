"""Random protocols of a few points, for the controls that a drawn bench has."""

from harness.random_benches.draft import Draft

_RULES = (
    {"rule": "dwell", "time": "6 min"},
    {"rule": "slope", "slope": "4 K/h", "window": "3 min"},
    {"rule": "range", "range": "0.6 K", "window": "3 min"},
)
_ORDERS = (
    {"order": "random", "seed": 3},
    {"order": "quickest"},
    {"order": "quickest", "recheck": True},
    *[{}] * 7,
)


def _method(draft: Draft, can_boost: bool) -> dict:
    steady = draft.some(0.6, tolerance=draft.pick("0.3 K", "0.5 K"))
    steady |= draft.some(0.1, timeout="40 min", minimum="3 min", watch="temperatures")
    steady |= draft.pick(*_RULES) if draft.chance(0.15, "plain rule") else {}
    average = "10 min" if "many sensors" in draft.features else draft.pick("30 s", "1 min", "2 min")
    method = {"steady": steady, "average": average}
    if draft.chance(0.15):
        method["dry_out"] = draft.some(0.5, ratio=1.6, rewet_timeout="3 h", detect=True)
    if can_boost and draft.chance(0.25, "boost"):
        method["boost"] = {"max": f"{80 * draft.watts:g} W"}
    return method


def _values(draft: Draft, control: str, most: int) -> list[str]:
    values = draft.values[control]
    chosen = set(draft.random.sample(values, min(draft.random.randint(1, most), len(values))))
    return [value for value in values if value in chosen]


def _held(draft: Draft, *but: str) -> dict:
    """The thermostat is held only together with the power that caps it."""
    others = (name for name in draft.values if name not in (*but, "power", "held"))
    return {name: draft.pick(*draft.values[name]) for name in others if draft.chance(0.85)}


def _sweep(draft: Draft, main: str, most: int = 3) -> dict:
    if "held" in draft.values and draft.chance(0.8):
        cap = {"power": draft.values["power"][-2]}
        return {"sweep": {"held": _values(draft, "held", 2)}, "hold": cap | _held(draft)}
    swept, others = {}, [name for name in draft.values if name not in (main, "held")]
    if others and most > 2 and draft.chance(0.5):
        swept[other := draft.pick(*others)], most = [], 2
        swept[other] = _values(draft, other, 2)[:: draft.pick(1, -1)]
    swept[main] = _values(draft, main, most)[:: draft.pick(1, 1, 1, -1)]
    order = _ORDERS[int(draft.random.random() * len(_ORDERS))]
    return {"sweep": swept, "hold": _held(draft, *swept)} | order


def _sequence(draft: Draft, main: str) -> dict:
    """Its later steps name few controls, so that the others must keep their values."""
    first, last = _sweep(draft, main, 2), {"sweep": {main: _values(draft, main, 2)[::-1]}}
    if draft.chance(0.2):
        draft.files["part.yaml"], last = last, {"protocol": "part.yaml"}
    middle = draft.pick(
        {"hold": {main: draft.pick(*draft.values[main])}, "for": "8 min"},
        {"hold": {}, "for": "5 min"},
        {"operator": "Look at the pipe", "keep_power": draft.chance(0.5)},
    )
    return {"steps": [first, middle, last]} | draft.some(0.1, repeat=1)


def add_overload(draft: Draft, heater: str) -> None:
    """This heater goes to a power that may dry its pipe, at once or after a lower one."""
    *lower, most = draft.values[heater]
    others = _held(draft, heater) | {"power": draft.values["power"][1]}
    others |= {"tilt": draft.values["tilt"][0]} if "tilt" in draft.values else {}
    steps = [{"sweep": {heater: draft.pick(*lower[1:])}}] * draft.chance(0.5)
    steps += [draft.pick({"sweep": {heater: most}}, {"hold": {heater: most}, "for": "20 min"})]
    others.pop(heater, None)
    can_boost = "heater by hand" not in draft.features
    draft.protocol = {"hold": others, "steps": steps} | _method(draft, can_boost)


def add_protocol(draft: Draft, can_dry_out: bool) -> None:
    main = "power" if "power" in draft.values else "source"
    is_driven = main == "power" and "heater by hand" not in draft.features
    kinds = ["sweep"] * 5 + ["sequence"] * 3 + ["hysteresis"] * 2 + ["zero"] * draft.chance(0.3)
    kinds += ["dry_out"] * (can_dry_out and main == "power" and draft.has_role("condenser"))
    kind = "sweep" if "many sensors" in draft.features else draft.pick(*kinds)
    draft.features.append(kind)
    if kind == "zero":
        draft.protocol = {"type": "zero", "average": "2 min", "steady": {"tolerance": "0.3 K"}}
        return
    if kind == "sweep":
        plan = _sweep(draft, main, 1 if "many sensors" in draft.features else 3)
    elif kind == "sequence":
        plan = _sequence(draft, main)
    elif kind == "hysteresis":
        values = draft.values[main]
        cycle = [values[0], draft.pick(*values[1:])]
        plan = {"cycle": {main: cycle}, "hold": _held(draft, main)} | draft.some(cycles=1)
    else:
        ends = [f"{watts * draft.watts:g} W" for watts in (25, 55, 10)]
        search = dict(zip(("from", "to", "resolution"), ends, strict=True))
        plan = {"search": search, "hold": _held(draft)}
    draft.protocol = (
        draft.some(0.5, name="A random plan", type=kind) | plan | _method(draft, is_driven)
    )
