"""Where samples come in: the sources at work, the built-in broker, and posts over HTTP."""
