"""Simulated devices, which play a recording in their own protocol."""

PERIPHERALS = {
    "polar-h10": "polar:SimulatedH10",
    "polar-verity": "polar:SimulatedVeritySense",
    "movesense": "movesense:SimulatedMovesense",
    "dot": "dot:SimulatedDot",
    "witmotion": "witmotion:SimulatedWitMotion",
    "microbit": "microbit:SimulatedMicrobit",
    "myo": "myo:SimulatedArmband",
    "uart": "uart:SimulatedBoard",
}
"""The Bluetooth sensors that `harken simulate` can be, each a `Peripheral`."""
