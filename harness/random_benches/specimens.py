"""Random specimens, each of about the size of the example pipe."""

from harness.random_benches.draft import Draft

_TUBE = {"material": "copper", "outer_diameter": "8 mm", "wall": "0.8 mm"}
_LENGTHS = {"evaporator": "90 mm", "adiabatic": "100 mm", "condenser": "110 mm"}
_MESH = {"material": "brass", "mesh": "150 /in", "wire_diameter": "0.066 mm", "layers": 3}
_SCREEN = {"type": "screen"} | _MESH
_OTHER_WICKS = (
    {"type": "annulus", "gap": "0.05 mm"} | _MESH,
    {"type": "artery", "diameter": "0.5 mm", "count": 1} | _MESH,
    {"type": "grooves", "material": "copper", "width": "0.3 mm", "depth": "0.4 mm", "count": 30},
    {"type": "sintered", "material": "copper", "particle_diameter": "0.2 mm", "porosity": 0.45}
    | {"thickness": "0.8 mm", "conductivity": "20 W/m/K"}
    | {"permeability": "1e-10 m2", "pore_radius": "0.05 mm"},
)


def _heat_pipe(draft: Draft) -> dict:
    wick = draft.pick(*_OTHER_WICKS) if draft.chance(0.15, "other wick") else _SCREEN
    model = draft.some(0.1, thin_wall=True, wick_factor=1.1, effects=[], nucleation_radius="1 um")
    keys = {"fluid": "water", "charge": "1.47 g", "container": _TUBE, "lengths": _LENGTHS}
    return keys | {"wick": wick, "model": model}


def _thermosyphon(draft: Draft) -> dict:
    keys = {"fluid": "water", "charge": "15 g", "container": _TUBE | {"outer_diameter": "16 mm"}}
    model = draft.some(c_sf=0.013, film_factor=1.1)
    return keys | {"lengths": _LENGTHS | {"evaporator": "200 mm"}, "model": model}


def _oscillating(draft: Draft) -> dict:
    tube = _TUBE | {"outer_diameter": "2.2 mm", "wall": "0.57 mm"}
    keys = {"fluid": "r123", "container": tube, "lengths": dict.fromkeys(_LENGTHS, "50 mm")}
    return keys | {"total_length": "5 m", "model": draft.some(0.5, area="inner_wall")}


def _geometry(_draft: Draft) -> dict:
    return {"container": {"outer_diameter": "8 mm"}, "lengths": _LENGTHS}


def add_specimen(draft: Draft) -> str:
    """Returns its type, or an empty string for a bench that names none."""
    maker = draft.pick(*[_heat_pipe] * 6, None, None, _geometry, _thermosyphon, _oscillating)
    if not maker:
        return ""
    kind = maker.__name__.removeprefix("_")
    draft.features.append(kind)
    draft.bench["specimen"] = "pipe.yaml"
    draft.files["pipe.yaml"] = {"name": "A random pipe", "type": kind} | maker(draft)
    return kind
