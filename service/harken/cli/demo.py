"""`harken demo`."""

import logging

from harken.cli.options import MqttPort, Port
from harken.system.logs import log_to_stderr


def demo(port: Port = None, mqtt_port: MqttPort = None) -> None:
    """Play real smartwatch recordings through the daemon, and watch the labels."""
    from harken.demo import MODELS
    from harken_models.interface import compiling_ahead, ready_file

    # First of all, so that one core compiles while the other imports the daemon.
    with compiling_ahead([ready_file(name) for name in MODELS]):
        from harken.demo.run import run_demo
        from harken.settings import load_settings
        from harken.system import loop

        settings = load_settings(port=port, mqtt_port=mqtt_port)
        log_to_stderr(logging.WARNING)
        loop.run(run_demo(settings))
