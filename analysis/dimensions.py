"""The dimension of a quantity: its powers of kg, m, s, K, A and mol."""

Dimension = tuple[float, ...]
BASES = {"kg": "mass", "m": "length", "s": "time", "K": "temperature"}
BASES |= {"A": "current", "mol": "substance"}
NONE: Dimension = (0.0,) * len(BASES)
SI = {name: tuple(float(name == other) for other in BASES) for name in BASES} | {
    name: (*powers, 0.0)
    for name, powers in {
        "N": (1, 1, -2, 0, 0),
        "J": (1, 2, -2, 0, 0),
        "W": (1, 2, -3, 0, 0),
        "Pa": (1, -1, -2, 0, 0),
        "V": (1, 2, -3, 0, -1),
        "ohm": (1, 2, -3, 0, -2),
        "Hz": (0, 0, -1, 0, 0),
        "rad": (0, 0, 0, 0, 0),
        "1": (0, 0, 0, 0, 0),
    }.items()
}
KELVIN = SI["K"]


def product(first: Dimension, second: Dimension, power: float = 1.0) -> Dimension:
    return tuple(round(a + power * b, 9) + 0.0 for a, b in zip(first, second, strict=True))


def spelled(dimension: Dimension) -> str:
    """
    >>> spelled(product(SI["W"], SI["m"], -2)), spelled(product(SI["Pa"], SI["s"])), spelled(NONE)
    ('W/m2', 'kg/m/s', '1')
    """

    def written(powers: dict[str, float]) -> str:
        parts = [(p > 0, f"{name}{abs(p):g}".removesuffix("1")) for name, p in powers.items() if p]
        above = "*".join(part for is_above, part in parts if is_above) or "1"
        return "/".join([above, *(part for is_above, part in parts if not is_above)])

    options = [dict(zip(BASES, dimension, strict=True))]
    for name in ("W", "Pa", "J", "V", "ohm"):
        for power in (1, -1):
            rest = product(dimension, SI[name], -power)
            if not (rest[0] or rest[2] or rest[4]):
                options.append({name: power, **dict(zip(BASES, rest, strict=True))})
    return written(min(options, key=lambda powers: sum(map(abs, powers.values()))))
