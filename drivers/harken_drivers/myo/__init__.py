"""The Myo armband, over Bluetooth Low Energy."""
