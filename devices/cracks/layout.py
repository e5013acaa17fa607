"""The tables of a crack sealer's cell file."""

from __future__ import annotations

from pydantic import Field, PositiveFloat

from bondwork.devices.settings import Section


class Sealing(Section):
    """What the skills take for a sound seal."""

    TABLE = "sealing"

    # The sealant for each millimetre of crack. [ml/mm]
    ml_per_mm: PositiveFloat = 0.15
    # The hot sealant's density, which turns a weighed bucket into a volume. [g/ml]
    grams_per_ml: PositiveFloat = 1.15
    # What the melter is set to. [°C]
    sealant_c: PositiveFloat = 195.0
    # No sealant is laid below this. [°C]
    coldest_c: PositiveFloat = 183.0
    # The most that the thermometers in the tank and at the nozzle may differ by. [°C]
    agreement_c: PositiveFloat = 15.0
    # The tank counts as empty below this. [l]
    reserve_l: PositiveFloat = 0.5
    # The least speed at which the router counts as cutting. [rpm]
    router_rpm: PositiveFloat = 1800.0
    # The least heat at which the lance counts as drying. [°C]
    air_c: PositiveFloat = 500.0


class ReferenceGroove(Section):
    """A straight groove in a plate on the truck, which shows whether the line sensor works."""

    TABLE = "reference_groove"

    # Its middle, along the slide. [mm]
    x: float = 200.0
    # Its middle, to the left of the slide. [mm]
    y: float = 0.0
    # The heading that the sensor looks at it with. [deg]
    yaw: float = 180.0
    # How far a reading of it may be out. [mm]
    within: PositiveFloat = 4.0


class Plates(Section):
    """Plates that the crew lays for a calibration, each with a cross of grooves along x and y."""

    TABLE = "plates"

    # The surveyed x and y of each cross. The first plate also takes two test cuts. [mm]
    places: tuple[tuple[float, float], ...] = Field(
        ((850, 0), (420, 450), (1050, 520), (1650, 0), (1050, -520), (420, -450)), min_length=4
    )


class Calibration(Section):
    """What `bondwork calibrate` found, beside the arm's and the sensor's own corrections."""

    TABLE = "calibration"

    # How far to the sensor's left the reference groove truly lies. [mm]
    groove_across: float = 0.0
    # What the valve gives for each millilitre that it is asked for. [-]
    delivery: PositiveFloat = 1.0
