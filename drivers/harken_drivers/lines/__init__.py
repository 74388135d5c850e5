"""Lines of numbers or JSON, as a home-made board prints them on a serial port."""
