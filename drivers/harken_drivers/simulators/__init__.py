PERIPHERALS = {
    "myo": "myo:SimulatedArmband",
}
"""The Bluetooth sensors that `harken simulate` can be, each a `Peripheral`."""
