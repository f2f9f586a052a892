"""A map's `channels`: formulas of its columns, such as a power from volts and amperes."""

from collections.abc import Mapping

from analysis.channels import ROLE_KINDS, Accuracy, Channel
from analysis.errors import InputError, normalise
from analysis.results import own
from analysis.run import Series
from rig.config.document import Document
from rig.config.formulas import channel_formula, check_name, in_order, read_constants
from rig.importing.map_file import FormulaChannel


def add_formula_channels(
    document: Document,
    entries: Mapping[str, FormulaChannel],
    channels: list[Channel],
    samples: dict[str, Series],
) -> None:
    """Adds to `channels` and to `samples`."""
    constants = read_constants(document, is_map=True) if entries else {}
    for name in in_order(document, {name: entry.formula for name, entry in entries.items()}):
        entry = entries[name]
        with document.at("channels", name):
            check_name(name, samples)
            formula, kind = channel_formula(
                entry.formula, entry.unit, entry.role, channels, constants
            )
            if entry.role and kind not in (kinds := ROLE_KINDS[entry.role]):
                raise InputError(f"gives a {kind}, but {entry.role} is a {kinds[0]}; check it")
            if not entry.role and normalise(name) in ROLE_KINDS:
                raise InputError(f"has a role's name; add `role: {normalise(name)}`")
        with document.at("channels", name, "accuracy"):
            accuracy = Accuracy.parse(entry.accuracy, kind) if entry.accuracy else None
        samples[name] = own.over_samples(formula, samples, constants)
        channels.append(
            Channel(name, kind, entry.role, None, accuracy, own.FORMULA + entry.formula)
        )
