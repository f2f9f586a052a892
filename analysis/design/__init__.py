"""Design calculations, by the `type` of their file."""

from analysis.design.base import Design
from analysis.design.exchanger import ExchangerDesign
from analysis.design.heat_pipe import PipeDesign
from analysis.design.insulation import InsulationDesign

KINDS: dict[str, type[Design]] = {
    "heat_pipe": PipeDesign,
    "exchanger": ExchangerDesign,
    "insulation": InsulationDesign,
}
