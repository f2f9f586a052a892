"""Benches that labs have, and random mixtures of their conditions."""

from dataclasses import replace
from random import Random

from harness.foreign_plant import Scenario

_SYPHON = Scenario(
    powers=(60, 120, 200), block=150, evaporator=90, condenser=50, jacket=250, block_contact=0.05,
    pipe=0.12, jacket_contact=0.08, loss=8, flow=8, boiling_exponent=0.35, volts=110,
    specimen="{type: thermosyphon, fluid: water, container: {material: copper, outer_diameter: "
    "16 mm, wall: 1 mm}, lengths: {evaporator: 200 mm, adiabatic: 100 mm, condenser: 200 mm}}",
)  # fmt: skip
_PULSATING = Scenario((50, 100, 150), pipe=0.2, jacket_contact=0.08, flow=6, pulsation=2, period=25)
_HEAVY = Scenario((40, 80, 120), block=900, pipe=0.15, jacket_contact=0.12, flow=5)
_AIR = Scenario((10, 20), block=200, jacket=1100, fins=1.8, loss=25, interval=10)

SCENARIOS = {
    # The control: nothing unusual.
    "plain": Scenario(),
    # Cartridge heaters in 2.3 kg of copper.
    "heavy_block": _HEAVY,
    # 1.2 kg of aluminium fins in still air: a time constant of 40 min.
    "air_cooled": _AIR,
    # A recirculating chiller whose compressor is switched on and off.
    "chiller": Scenario(chiller_swing=0.3, period=360),
    # Panel meters and Modbus modules show tenths; a MAX6675 converter gives quarters.
    "tenths": Scenario(resolution=0.1, water_accuracy=0.1),
    "quarters": Scenario(resolution=0.25, noise=0.05, accuracy=1.0, water_accuracy=0.25),
    # A smooth, degassed pool needs 10 to 20 K of superheat to boil; then h grows with the flux.
    "start_up": replace(_SYPHON, superheat=15),
    # At a low pressure and flux the pool superheats and erupts every minute or few.
    "geyser": replace(_SYPHON, powers=(30, 60, 120), pipe=0.25, geyser=6, period=150),
    # Slugs and plugs shake the wall by a couple of kelvin, with no fixed period.
    "pulsating": _PULSATING,
    # The same pipe on the way up and down again, as is done to show hysteresis.
    "pulsating_down": replace(_PULSATING, powers=(50, 150, 75)),
    # The meniscus recedes into a sintered wick well before the capillary limit.
    "partial_dry": Scenario((20, 35, 50, 90), dry_limit=55, partial_dry=0.7, limit=140),
    # A vapour chamber, read by class 1 type T couples that nobody has zeroed.
    "good_pipe": Scenario(pipe=0.014, accuracy=0.5, offset=0.3),
    # The bath sets the working temperature. Its valve was opened a minute before the run.
    "cold_coolant": Scenario((10, 30, 60), coolant=5, loss=8),
    "hot_coolant": Scenario((10, 30, 60), coolant=60, loss=8, limit=150),
    # A heater clamped on a thick saddle, preheated hard to save time: Te rises after the step down.
    "stored_heat": Scenario((15, 30), block=300, evaporator=300, block_contact=0.4,
                            interlude=(150, 180)),
    # A heavy block goes on feeding a dry evaporator after the power is cut.
    "stored_dry": replace(_HEAVY, powers=(40, 80, 180), block=600, dry_limit=110),
    # A variac or phase-angle controller passes on the dips that the building's loads cause.
    "mains_steps": Scenario(mains_step=0.025, period=400),
    # A 32 mm steel thermosyphon for heat recovery, on a 230 V source.
    "two_kilowatt": Scenario((500, 1200, 2000), block=2500, evaporator=700, condenser=500,
                             jacket=2500, block_contact=0.01, pipe=0.012, jacket_contact=0.008,
                             loss=2, flow=60, volts=230, volt_step=0.1, watt_step=0.1),
    # A micro pipe under a film resistor, on a bench supply that is set in steps of 10 mV.
    "two_watt": Scenario((0.5, 1, 2), block=1.5, evaporator=0.4, condenser=0.4, jacket=15,
                         block_contact=3, pipe=6, jacket_contact=4, loss=150, flow=0.2, volts=5,
                         volt_step=0.01),
    # The heating is turned down at night, and a fan blows that air over the condenser.
    "room_drift": Scenario(jacket=400, fins=0.35, room_drift=-1),
    # Somebody smells something, and presses the supply's output button.
    "button": Scenario(pressed_at=400),
    # The rest put two ordinary things together. Start-up is studied from cold at each power.
    "cold_restart": replace(_SYPHON, powers=(60, 80), superheat=15, interlude=(0, 1800)),
    # With a hot bath and thin insulation, much of a low power leaks to the room.
    "hot_and_leaky": Scenario((10, 40, 60), coolant=60, loss=6, limit=150),
    # A vapour chamber, with couples that nobody has zeroed, is taken over its range in few steps.
    "good_pipe_wide": Scenario((25, 150, 300), block_contact=0.03, pipe=0.03, jacket_contact=0.05,
                               flow=12, accuracy=0.5, offset=0.3),
    # Class 2 type K couples may be 2.5 K off; here the evaporator's reads high.
    "offset_dry": Scenario((20, 70, 25), dry_limit=42, accuracy=2.5, offset=-1.2),
    # A heavy block on a screen-wick pipe needs over an hour a point, and as long to cool.
    "slow_dry": Scenario((30, 110), block=1500, block_contact=0.2, pipe=0.35, dry_limit=70),
    # Calibrated Pt100s on a bench whose mass is in the heater block rather than in the fins.
    "air_calibrated": replace(_AIR, block=1000, jacket=300, accuracy=0.03),
    # One logger shows hundredths, of couples on the wall and of quiet Pt100s in the water.
    "quiet_water": Scenario((20, 40), resolution=0.01, noise=0.03, water_noise=0.003),
    # A variac, a heavy block that hardly feels the mains' dips, and a MAX6675.
    "mains_coarse": replace(_HEAVY, powers=(120,), mains_step=0.03, resolution=0.25, accuracy=1,
                            water_accuracy=0.25),
}  # fmt: skip


_BENCHES = (
    *("plain", "heavy_block", "air_cooled", "air_calibrated", "start_up", "pulsating", "good_pipe"),
    *("good_pipe_wide", "stored_heat", "two_kilowatt", "two_watt", "slow_dry", "stored_dry"),
)


def mixture(seed: int) -> tuple[str, Scenario]:
    """One kind of bench under two or three conditions, with every figure redrawn."""
    random = Random(f"mixture {seed}")
    s = SCENARIOS[name := random.choice(_BENCHES)]
    first, *_, last = s.powers
    conditions = {
        "chiller": {"chiller_swing": 0.3, "period": 360},
        "tenths": {"resolution": 0.1, "water_accuracy": 0.1},
        "quarters": {"resolution": 0.25, "noise": 0.05, "accuracy": 1.0, "water_accuracy": 0.25},
        "quiet": {"resolution": 0.01, "noise": 0.03, "water_noise": 0.003},
        "superheat": {"superheat": 15},
        "geyser": {"geyser": 6, "period": 150},
        "pulsation": {"pulsation": 2, "period": 25},
        "partial": {"dry_limit": 1.05 * last, "partial_dry": 0.7},
        "dry": {"dry_limit": 0.6 * last},
        "low": {"accuracy": 0.5, "offset": 0.3},
        "high": {"accuracy": 2.5, "offset": -1.2},
        "cold": {"coolant": 5},
        "hot": {"coolant": 60, "limit": 150, "loss": s.loss / 2},
        "mains": {"mains_step": 0.025, "period": 400},
        "drift": {"room_drift": -1},
        "restart": {"interlude": (0, 1800)},
        "down": {"powers": (first, last, (first + last) / 2)},
    }
    chosen = random.sample(sorted(conditions), random.choice([2, 3]))
    for condition in chosen:
        s = replace(s, **conditions[condition])
    s = replace(s, accuracy=max(s.accuracy, abs(s.offset) / 0.6))  # as its data sheet would say
    return "+".join([name, *chosen]), s.varied(random)
