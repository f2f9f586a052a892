"""Raise the power until the evaporator passes 55 degC"""

import heatrig

steady = {"tolerance": "0.2 K"}
average = "2 min"


def plan():
    for watts in range(10, 100, 10):
        point = yield heatrig.measure(tilt="45 deg", power=f"{watts} W")
        if point.status == "dry_out" or point.evaporator_degC > 55:
            break
