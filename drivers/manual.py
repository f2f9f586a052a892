"""An instrument that a person works. It has no link: the engine asks the operator instead."""

from drivers.base import Driver, NoSettings


class Manual(Driver[NoSettings]):
    checked_against = "a simulated operator, and answers piped to the terminal"
