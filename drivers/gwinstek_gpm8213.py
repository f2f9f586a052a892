"""GW Instek GPM-8213 wattmeter, which speaks a dialect of the WT310's commands."""

from drivers.errors import BadReplyError
from drivers.yokogawa_wt310 import YokogawaWT310


class GwInstekGPM8213(YokogawaWT310):
    models = ("GPM-8213",)
    value_query = ":NUMERIC:NORMAL:VALUE?"
    checked_against = "replies that a public project recorded from a real unit, firmware V1.05"
    sends = b"\r\n"

    def choose_items(self) -> None:
        # Its error query is unconfirmed, so the items are read back instead.
        for setting in ("NUMBER 3", "ITEM1 U", "ITEM2 I", "ITEM3 P"):
            self.send(f":NUMERIC:NORMAL:{setting}")
        self.send(":MEASURE:AVERAGING:COUNT 1")
        header = self.query(":NUMERIC:NORMAL:HEADER?")
        if [name.strip()[:1] for name in header.split(" ")[-1].split(",")] != ["U", "I", "P"]:
            raise BadReplyError(":NUMERIC:NORMAL:HEADER?", header)

    def release(self) -> None:
        pass
