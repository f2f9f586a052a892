"""What all design files share."""

from analysis.schema import Section
from analysis.sheet import Sheet


class Design(Section):
    name: str = "Design"
    type: str

    def solve(self) -> Sheet:
        """Sizes the design.

        The record has a `specimen`, as the keys of a file, if it designs one."""
        raise NotImplementedError
