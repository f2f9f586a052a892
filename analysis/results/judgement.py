"""A run's verdict, as plain data that a certificate and a lot are made of."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from analysis.sheet import Record

Verdict = Literal["pass", "inconclusive", "fail"]
RISING: tuple[Verdict, ...] = ("pass", "inconclusive", "fail")


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=RISING.index)


@dataclass(frozen=True)
class CriterionResult:
    """Of one criterion, at the point that came nearest to failing it."""

    of: str
    label: str
    limits: str
    unit: str
    is_guarded: bool
    verdict: Verdict
    value: float | None = None
    u95: float | None = None
    point: int | None = None
    reason: str = ""

    @property
    def is_absent(self) -> bool:
        """The run has no point to which it applies."""
        return self.point is None and self.verdict == "inconclusive"

    def record(self) -> Record:
        keys = ("of", "value", "u95", "verdict", "unit", "label", "limits", "point", "reason")
        return {key: getattr(self, key) for key in keys}


@dataclass(frozen=True)
class Judgement:
    outcomes: list[CriterionResult]
    checksums: dict[str, str]
    """The SHA-256 of the run's file, or of the logs that it is read from."""

    @property
    def verdict(self) -> Verdict:
        return worst(outcome.verdict for outcome in self.outcomes)

    def record(self) -> Record:
        return {"verdict": self.verdict, "criteria": [each.record() for each in self.outcomes]}
