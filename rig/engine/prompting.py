"""Puts questions to the operator, and keeps the loop going until they are answered."""

import re
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace

from rig.controls.base import Dialogue, Question
from rig.endings import Interrupted
from rig.engine.loop import ControlLoop
from rig.people.console import OperatorConsole, Prompt, confirms

_NOT_A_YES = "Only Enter or yes goes on, and stop by itself ends the run."
_TIME_TO_CHOOSE = 300.0  # s, after which nobody is there


@dataclass
class Prompter:
    _loop: ControlLoop
    _console: OperatorConsole

    def __call__(self, dialogue: Dialogue) -> None:
        for question in dialogue:
            if question is None:
                self._loop.tick()
                continue
            prompt = question.prompt
            self._put(prompt, question)
            while not (question.is_done or question.takes_value or confirms(question.answer)):
                self._put(replace(prompt, text=f"{_NOT_A_YES} {prompt.text}"), question)
            if prompt.action == "set" and confirms(question.answer):
                question.answer = ""

    def choose(self, prompt: Prompt) -> str:
        """One of its choices, of which the start will do; or an empty string, if nobody knows."""
        asked, due = prompt, self._loop.sample.time + _TIME_TO_CHOOSE
        while True:
            self._loop.log.note("prompt", asked.text)
            self._console.post(asked)
            try:
                answer = self._answer_by(due)
            finally:
                self._console.post(None)
            self._loop.log.note("answer", answer)
            words = re.findall(r"\w+", answer.casefold())
            named = [c for c in prompt.choices if c in words or words == [c[: len(answer)]]]
            if len(named) == 1 or not answer:
                return "".join(named)
            asked = replace(prompt, text=f"That is none of the choices. {prompt.text}")

    def _answer_by(self, due: float) -> str:
        while self._loop.sample.time < due:
            self._loop.tick()
            if self._console.is_deserted and self._console.answers.empty():
                break
            if (answer := self._console.take_answer()) is not None:
                return answer.strip()
        return ""

    def _put(self, prompt: Prompt, question: Question) -> None:
        self._loop.log.note("alarm" if prompt.action == "alarm" else "prompt", prompt.text)
        self._console.post(prompt)
        try:
            self._await(question)
        finally:
            self._console.post(None)

    def _await(self, question: Question) -> None:
        if question.is_done:
            while not question.is_done():
                self._tick(through_outages=True)
            return
        answer = None
        while answer is None:
            self._tick(through_outages=question.prompt.action == "alarm")
            answer = self._console.take_answer()
        question.answer = answer
        self._loop.log.note("answer", answer)

    def _tick(self, through_outages: bool) -> None:
        """A call to turn the heater off stands, since that is all that an outage asks for."""
        with suppress(Interrupted) if through_outages else nullcontext():
            self._loop.tick()
