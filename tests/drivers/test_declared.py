"""Declared instruments, shipped and typed, against mocks that share nothing with them."""

import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import rig
from analysis.errors import InputError
from drivers.declared import patterns
from drivers.errors import LinkError, RefusedError, SwitchedOffError
from drivers.roles import Input
from harness.support import code_block
from rig.clock import VirtualClock
from rig.config.document import Document
from rig.config.instruments import read_instruments
from rig.testing import Transcript, check_driver
from tests.drivers import mocks

DC = "full_scale: 20 V, current_limit: 3 A"


@pytest.fixture
def declare(tmp_path):
    def instrument(entry):
        entry = entry if "\n" in entry else f"it: {{address: X, {entry}}}"
        (path := Path(tmp_path / "it.yaml")).write_text(entry, encoding="utf-8")
        document = Document.read(path)
        (found,) = read_instruments(document, document.data).values()
        return found

    return instrument


@pytest.fixture
def connect(declare):
    def driver(kind, entry, *inputs):
        wire = mocks.Wire(kind)
        found = declare(entry).drive(wire, wire)
        identity = found.identify()
        getattr(found, "check_setup", str)(identity)
        found.configure([Input(name) for name in inputs])
        return found, wire

    return driver


SUPPLIES = {
    "korad": (mocks.Korad, f"driver: korad_ka3005p, {DC}"),
    "genesys": (mocks.Genesys, f"driver: tdk_genesys, {DC}"),
    "aim-tti": (mocks.AimTti, f"driver: aim_tti, {DC}"),
    "siglent": (mocks.Siglent, f"driver: siglent_spd3303x, {DC}"),
    "the manual's": (mocks.Korad, code_block("docs/declared.md", "generic_scpi_supply")),
}


@pytest.mark.parametrize("name", SUPPLIES)
def test_a_supply_heats_measures_and_goes_off(connect, name):
    supply, wire = connect(*SUPPLIES[name], "current", "voltage")
    wire.mock.levels, wire.mock.is_on = {"V": 25.0, "I": 0.1}, True  # as it was left
    supply.prepare()
    assert (wire.mock.is_on, wire.mock.levels) == (False, {"V": 0, "I": 3})
    supply.switch_on()
    supply.move_to(0.25)
    assert (supply.poll().value, supply.read(), wire.plant.watts) == (0.25, [0.5, 5.0], 2.5)
    wire.mock.is_on = False
    with pytest.raises(SwitchedOffError):
        supply.poll()
    supply.switch_on()
    supply.make_safe()
    assert (wire.plant.watts, wire.mock.levels["V"]) == (0, 0)


@pytest.mark.parametrize("name", SUPPLIES)
def test_a_supply_goes_off_blind_after_half_a_command(declare, name):
    wire = mocks.Wire(SUPPLIES[name][0])
    wire.mock.levels, wire.mock.is_on = {"V": 5.0, "I": 1.0}, True
    wire.write(b"VS")
    supply = declare(SUPPLIES[name][1]).drive(wire, wire)
    supply.switch_off_blind()
    assert supply.identify() and not wire.mock.is_on


@pytest.mark.parametrize("name", list(SUPPLIES)[:4])
def test_a_full_scale_out_of_reach_is_refused_by_its_name_or_else_by_trying(connect, name):
    kind, entry = SUPPLIES[name]
    with pytest.raises(RefusedError, match="lower `full_scale`"):
        connect(kind, entry.replace("20 V", "60 V"))
    supply, wire = connect(kind, entry)
    wire.mock.most = {"V": 15.0, "I": 3.0}
    with pytest.raises(RefusedError, match=r"refused '.*20\.00"):
        supply.prepare()


def test_a_command_that_a_korad_drops_is_sent_again(connect):
    supply, wire = connect(*SUPPLIES["korad"])
    wire.mock.set = lambda *_: vars(wire.mock).pop("set")
    supply.move_to(0.5)
    assert wire.mock.levels["V"] == 10


def test_an_old_error_is_not_blamed_on_a_new_command(connect):
    supply, wire = connect(*SUPPLIES["aim-tti"])
    wire.mock._error = 100
    supply.move_to(0.5)
    assert wire.mock.levels["V"] == 10


@pytest.mark.parametrize("entry", ["driver: huber", code_block("docs/declared.md", "_bath")])
def test_a_huber_goes_below_zero_and_its_stop_is_noticed(connect, entry):
    bath, wire = connect(mocks.Huber, entry)
    identity = bath.identify()
    bath.prepare()
    bath.move_to(268.15)
    wire.sleep(40)
    assert (wire.mock._setpoint, bath.poll().value) == (-500, approx(268.15, abs=0.1))
    with pytest.raises(RefusedError, match="keeps 100"):
        bath.move_to(400)
    wire.mock._is_on = 0
    with pytest.raises(LinkError, match="stopped"):
        bath.poll()
    assert bath.identify() == identity


def test_a_declared_lauda(declare):
    entry = """driver: generic_scpi_bath, identify: TYPE, identity: MC, terminator: crlf,
        acknowledge: OK, start: START, set_temperature: "OUT_SP_00_{0.0}", temperature: IN_PV_00,
        is_on: {query: IN_MODE_02, true_if: 0, false_if: 1}"""
    said = [("START", "OK"), ("OUT_SP_00_30.5", "OK"), ("IN_MODE_02", "0"), ("IN_PV_00", "021.50")]
    bath = on_lines(declare(" ".join(entry.split())), said, "\r\n")
    bath.prepare()
    bath.move_to(303.65)
    assert bath.poll().value == approx(294.65)


def on_lines(instrument, said, end="\n"):
    link = Transcript(*((f"{a}{end}".encode(), f"{b}\r\n".encode() * bool(b)) for a, b in said))
    return instrument.drive(link, VirtualClock())


def test_a_declared_esp301(declare):
    polls = [("1MD?", "0"), ("1TP", "12.5000"), ("1MD?", "1"), ("1TP", "15.0000")]
    said = [("1MO", ""), ("1OR", ""), ("1PA15.000", ""), *polls, ("1ST", ""), ("1MD?", "1")]
    stage = on_lines(declare(code_block("docs/declared.md", "_stage")), said, "\r")
    stage.prepare()
    stage.move_to(math.radians(10))
    assert [stage.poll(), stage.poll()] == [
        (approx(math.radians(7.5)), True),
        (approx(math.radians(10)), False),
    ]
    stage.make_safe()
    assert stage.link.left == []


@pytest.mark.parametrize(
    ("reply", "query", "value"),
    [
        ("V1 5.000", 'reply: "V1 {}"', 5),
        ("T1=+21.5°C  T2=-3.25°C", 'reply: "T1={}°C T2={}°C", field: 2', -3.25),
        ("CH1 215", 'reply: "*{}", factor: 0.1', 21.5),
        ("T=OPEN", 'reply: "T={}", no_reading: [open]', math.nan),
        ("-127.00", "no_reading: [-127]", math.nan),
        ("{S01FF38", 'reply: "{S01{hex16}", factor: 0.01', -2),
    ],
)
def test_a_pattern_finds_the_number(declare, reply, query, value):
    entry = f"driver: generic_scpi, identity: X, inputs: {{t: {{query: T, {query}}}}}"
    meter = on_lines(declare(entry), [("T", reply), ("T", "ERR 7 X")])
    meter.configure([Input("t")])
    assert meter.read() == approx([value], nan_ok=True)
    with pytest.raises(LinkError):
        meter.read()


def test_a_doubled_reply_that_comes_after_the_next_query_spoils_no_row(connect):
    class Stuttering(mocks.Mock):
        last, due = "", 0.0

        def feed(self, data):
            if data == "B\n":
                self.last, self.due = "26.5\n", self.plant.now() + 0.03
            if self.last and self.plant.now() > self.due:
                return vars(self).pop("last")
            return {"*IDN?\n": "METER\n", "A\n": "25.0\n", "B\n": "25.0\n"}.get(data, "")

    entry = "driver: generic_scpi, identity: METER, inputs: {a: A, b: B}"
    with pytest.raises(LinkError, match="unasked"):
        connect(Stuttering, entry, "a", "b")[0].read()


@pytest.mark.parametrize("interval", [0.05, 1, 2.5, 60])
def test_a_stream_is_read_from_its_newest_whole_line(connect, interval):
    board, wire = connect(mocks.Arduino, "driver: arduino, columns: [ms, te, tc]", "ms", "3")
    stamps = []
    for _ in range(6):
        wire.sleep(interval + 0.013)
        stamp, celsius = board.read()
        assert (stamp / 1000, celsius) == (approx(wire.time, abs=0.15), approx(25, abs=0.1))
        stamps.append(stamp)
    assert stamps == sorted(set(stamps))
    wire.sleep(1)
    wire.mock.feed = lambda _: ""
    wire.sleep(3)
    with pytest.raises(LinkError, match="no new line"):
        board.read()


def printing(*lines):
    class Board(mocks.Mock):
        def feed(self, data):
            tick = round(self.plant.now() / 0.005)
            line = lines[tick // 20 % len(lines)].encode().decode("latin-1")
            return f"{line}\r\n" * (tick % 20 == 0)

    return Board


@pytest.mark.parametrize(
    ("lines", "names", "more"),
    [
        (["9 21.5 -3"], "2 3", ""),
        (["21.5\t-3\t"], "1 2", ""),
        (["12:00:01,21.5,OPEN,-3,"], "2 4", ""),
        (["te:21.5,tc:-3"], "te tc", ""),
        (["T1=21.5 °C T2=-3 °C"], "t1 t2", ""),
        (["Sensor 1: 21.50 C", "Sensor 2: -3.00 C", "-----"], "sensor_1 sensor_2", ""),
        (['{"te": 21.5, "tc": -3}'], "te tc", ""),
        (["21,5;-3"], "1 2", ", decimal_comma: true"),
        (["$T,21.5,-3*7F", "$P,1,2*00"], "1 2", ', reply: "$T,{},{}*"'),
    ],
)
def test_streams_as_sketches_print_them(connect, lines, names, more):
    board, _ = connect(printing(*lines), f"driver: arduino{more}", *names.split())
    assert [board.read(), board.read()] == [[21.5, -3]] * 2


@pytest.mark.parametrize(
    ("lines", "name", "way_out"),
    [
        (["a: 1.5", "b: 2.5"], "1", 'more than one value "1"; use one of a, b'),
        (["1.5,2.5"], "te", "use one of 1, 2"),
        (["25,75"], "1", "decimal_comma"),
        (["te=25,60;tc=25,60"], "te", "decimal_comma"),
        (["te: 35,50 tc: 25,50"], "te", "decimal_comma"),
    ],
)
def test_a_stream_that_could_be_misread_is_refused(connect, lines, name, way_out):
    with pytest.raises(RefusedError, match=way_out):
        connect(printing(*lines), "driver: arduino", name)


@pytest.mark.parametrize(
    ("keys", "setting", "reading"),
    [
        ("prompt: OK", "OK", "0215\r\nOK"),
        ('prompt: ">", echoes: true', "C\r\n>", "T\r\n215\r\n>"),
        ("echoes: true", "C", "T\r\n\x02215\x03"),
    ],
)
def test_a_prompt_and_an_echo_are_no_reply(declare, keys, setting, reading):
    entry = f"driver: generic_scpi, identity: X, setup: [C], inputs: {{t: T}}, {keys}"
    meter = on_lines(declare(entry), [("C", setting), ("T", reading), ("T", reading)])
    meter.configure([Input("t")])
    assert meter.read() + meter.read() == [215, 215]


def test_one_wrong_status_byte_is_outvoted(connect):
    supply, wire = connect(*SUPPLIES["korad"])
    supply.switch_on()
    supply.poll()
    wire.mock.answer = lambda _: vars(wire.mock).pop("answer") and "\0"
    assert not supply.poll().moving


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (("switch_off: OUT0", "switch_off: OUTO"), "still on"),
        (
            ("switch_on: OUT1\n    switch_off: OUT0", "switch_on: OUT0\n    switch_off: OUT1"),
            "still on",
        ),
        (("switch_on: OUT1", "switch_on: OUTI"), "did not go on"),
        (('read_back: "VSET1?"', 'read_back: {query: "VSET1?", reply: "V{}"}'), "does not fit"),
    ],
)
def test_a_mistake_in_a_supplys_commands_shows_at_zero_volts(connect, slip, cause):
    wire = None
    with pytest.raises(RefusedError, match=cause):
        supply, wire = connect(mocks.Korad, SUPPLIES["the manual's"][1].replace(*slip))
        wire.mock.levels = {"V": 28.0, "I": 3.0}
        supply.prepare()
        supply.prove_off()
    assert wire is None or wire.plant.watts == 0


@pytest.mark.parametrize("home", ["", ", home: H"])
def test_a_stage_whose_count_jumps_has_lost_its_position(declare, home):
    entry = 'driver: generic_scpi_stage, identity: X, move: "G{0}", position: P, stop: S'
    stage = on_lines(declare(entry + home), [("G10", ""), ("P", "4"), ("P", "10"), ("P", "0")])
    stage.move_to(math.radians(10))
    assert [stage.poll().value, stage.poll().value] == approx([math.radians(4), math.radians(10)])
    if home:
        assert math.isnan(stage.poll().value)
    else:
        with pytest.raises(RefusedError, match="jumped to 0 deg"):
            stage.poll()


SUPPLY = "driver: generic_scpi_supply, identity: X, full_scale: 9 V, switch_on: A, switch_off: B"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("set_volts: V, is_on: C", "needs {} where"),
        ('set_volts: "V {:.2f}", is_on: C', "is no place for a number"),
        ('set_volts: "V {}", is_on: {query: C, true_if: Y}', "give both"),
        ('set_volts: "V {}", is_on: {query: C, true_if: Y, false_if: "*"}', "pass for off"),
        ('set_volts: "V {}", is_on: C, current_limit: 1 A', "go together"),
        ('set_volts: "V {}\\nA", is_on: C', "one line"),
        ('set_volts: "V {}", is_on: C, inputs: {t: {query: T, reply: T}}', "0 places"),
    ],
)
def test_a_mistake_in_a_declaration_is_named(declare, keys, cause):
    with pytest.raises(InputError, match=cause):
        declare(f"{SUPPLY}, {keys}")


@pytest.mark.slow
@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["*", "{}", "{hex}", "{0.0}", " ", "1", "(", "\\", "%"]), max_size=60),
    st.text("1 .(", max_size=1000),
)
def test_any_pattern_gives_each_of_its_places_or_nothing(pieces, reply):
    found = patterns.match(pattern := "".join(pieces), reply)
    assert found is None or len(found) == len(patterns.places(pattern))


class Careless(rig.Driver):
    """Two queries, and no look at what is already on the line."""

    def identify(self):
        return self.query("ID")

    @staticmethod
    def kind_of(wanted, settings):
        return "number"

    def configure(self, inputs):
        pass

    def read(self):
        return [self.ask(command) for command in "AB"]

    def ask(self, command):
        self.send(command)
        return rig.readings(command, self.receive(command), 1)[0]


class Polite(rig.Driver):
    """A supply that asks before it switches off."""

    identify = prepare = make_safe = lambda self: self.query("ID")

    def move_to(self, value):
        raise rig.RefusedError

    def poll(self):
        return rig.Motion(0.0, False)

    def switch_on(self):
        self.send("ON")

    def switch_off(self):
        self.identify()
        self.send("OFF")


def test_check_driver_finds_a_users_mistakes():
    answers = {"ID": "X", "A": "1", "B": "2"}
    with pytest.raises(AssertionError, match=r"'A' comes twice, it gives \[1.0, 1.0\]"):
        check_driver(Careless, answers.get, [Input("a"), Input("b")])
    with pytest.raises(AssertionError, match="not switched off"):
        check_driver(Polite, answers.get)
