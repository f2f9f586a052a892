"""What a commissioning ends with: what to mend, what is right, and what it could not tell."""

from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.errors import counted
from analysis.sheet import Sheet


class Finding(NamedTuple):
    kind: str
    channels: list[str]
    text: str


@dataclass
class Checklist:
    findings: list[Finding] = field(default_factory=list)
    right: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    judged: set[str] = field(default_factory=set)
    """The thermometers of which something was expected."""

    def add(self, kind: str, channels: list[str], text: str) -> None:
        self.findings.append(Finding(kind, channels, text))

    def names(self, channel: str) -> bool:
        return any(channel in finding.channels for finding in self.findings)

    def sheet(self, is_simulated: bool) -> Sheet:
        lists = {
            "To mend": [finding.text for finding in self.findings],
            "Right": self.right,
            "Not checked": self.unchecked,
        }
        told = f"{counted(len(self.findings), 'thing')} to mend; then commission the bench again."
        rest = ", but read what was not checked"
        return Sheet(
            "Commissioning of a SIMULATED bench" if is_simulated else "Commissioning",
            {
                "findings": [finding._asdict() for finding in self.findings],
                "right": self.right,
                "not_checked": self.unchecked,
            },
            [[[title], *([text] for text in texts)] for title, texts in lists.items() if texts],
            [
                told
                if self.findings
                else f"Nothing was found to mend{rest if self.unchecked else ''}."
            ],
        )
