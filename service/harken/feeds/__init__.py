"""Where samples come from: sources at work, the built-in broker, and the simulators."""
