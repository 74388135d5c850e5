"""Lab Streaming Layer, through the optional package pylsl."""
