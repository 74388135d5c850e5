"""Bluetooth Low Energy: one radio, and a module for each make of sensor."""
