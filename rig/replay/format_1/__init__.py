"""Captures of format 1 hold bytes and answers, so the rest is worked out from those.

A point ends where the stage is sent elsewhere, or where the power turns towards another setpoint.
That has limits:

- If the power was corrected just before a point ended, the end may come out one sample late. That
  happens to about 3 points in 100 on the simulated benches.
- Where no command shows the end, as between two points at the same setpoints, it is estimated, with
  a warning.
- Each point's `reason` and most events are lost. A run that a faulty heater or instrument ended
  replays as `stopped`, without its `tripped` point.
- Faulty sensors are found by the present rules.
- A change is noticed only if it shows in the commands, the setpoints or a limit. A new calibration
  or `average`, or a driver that reads another temperature from the same reply, is simply applied.
"""
