"""Counterflow exchangers, and the air side of a finned coil."""

import math

from analysis.properties.fluids import Saturated


def log_mean(one_end: float, other_end: float) -> float:
    """LMTD = (ΔT₁ - ΔT₂)/ln(ΔT₁/ΔT₂); NaN if the temperatures cross.

    Not `ht.LMTD`, which gives a number for a cross and loses digits where the ends are alike.

    >>> round(log_mean(100, 117.3), 1), round(log_mean(10, 10 + 1e-13), 9), log_mean(-1, -2)
    (108.4, 10.0, nan)
    """
    if not (one_end > 0 and other_end > 0):
        return math.nan
    excess = (one_end - other_end) / other_end
    return other_end * excess / math.log1p(excess) if excess else other_end


def effectiveness(transfer_units: float, ratio: float) -> float:
    """ε = (1 - e^x)/(1 - R·e^x), x = (R - 1)·NTU, with R = W_min/W_max; exact as R nears 1.

    >>> effectiveness(1, 1), round(effectiveness(5, 0.7), 4)  # the second is `ht`'s example
    (0.5, 0.9207)
    """
    x = (ratio - 1) * transfer_units
    reduced = transfer_units * (math.expm1(x) / x if x else 1.0)
    return reduced / (1 + ratio * reduced)


def counterflow_heat(conductance: float, hot: float, cold: float, inlet_gap: float) -> float:
    """The heat of a counterflow exchanger, from U·A and the two streams' mass flow × cp, all in
    W/K."""
    least, most = sorted((hot, cold))
    return effectiveness(conductance / least, least / most) * least * inlet_gap


def loops_heat(sides: tuple[float, float], streams: tuple[float, float], loops: int) -> float:
    """Heat for each kelvin between the inlets. Each loop has one vapour temperature.

    `sides` are U·A from each stream to the vapour, and `streams` their mass flow × cp.

    >>> round(loops_heat((1e9, 1e9), (1, 1), 1), 6), round(loops_heat((2, 2), (1, 1), 9999), 3)
    (0.5, 0.5)
    """
    least, most = sorted(streams)
    pairs = zip(sides, streams, strict=True)
    one = 1 / sum(least / (w * -math.expm1(-side / loops / w)) for side, w in pairs)
    if math.isclose(least, most, rel_tol=1e-6):
        return least * loops * one / (1 + (loops - 1) * one)
    fall = ((1 - one) / (1 - one * least / most)) ** loops
    return least * (1 - fall) / (1 - fall * least / most)


def fin_coefficient(speed: float, length: float, air: Saturated) -> float:
    """h/(cp·u·ρ) = 0.036·Re^-0.2·Pr^(-2/3): Colburn's turbulent plate, as the coil study has it."""
    reynolds = length * speed * air.rho_v / air.mu_v
    return float(
        0.036 * reynolds**-0.2 * air.vapour_prandtl ** (-2 / 3) * air.cp_v * speed * air.rho_v
    )


def fin_efficiency(film: float, conductivity: float, thickness: float, length: float) -> float:
    """η = tanh(m·l)/(m·l), m = √(2h/(k·δ)), for a thin straight fin.

    >>> round(fin_efficiency(50, 100, 1.0, 1.0), 4)  # tanh 1
    0.7616
    """
    reach = length * math.sqrt(2 * film / (conductivity * thickness))
    return math.tanh(reach) / reach


def bank_coefficient(
    reynolds: float, diameter: float, rows: int, along: float, across: float, air: Saturated
) -> float:
    """Grimison's (1937) Nu = B·C_z·Re^m·Pr^(1/3) for a staggered bank, for Re 2000 to 40 000."""
    from ht import Nu_Grimison_tube_bank

    # `ht` takes equal pitches for an in-line bank.
    along = along if abs(1 - across / along) > 0.051 else across / 1.052
    nusselt = Nu_Grimison_tube_bank(reynolds, air.vapour_prandtl, diameter, rows, along, across)
    return float(nusselt * air.k_v / diameter)
