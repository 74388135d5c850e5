"""The log, on standard error: for people, or as a JSON object to a line."""

import datetime as dt
import json
import logging


def log_to_stderr(level: int = logging.INFO, *, as_json: bool = False) -> None:
    """Show harken's own log from `level` up, and others' warnings."""
    handler = logging.StreamHandler()
    plain = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%F %T")
    handler.setFormatter(_Json() if as_json else plain)
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    for package in ("harken", "harken_drivers"):
        logging.getLogger(package).setLevel(level)
    for library in ("mqtt", "bleak", "nats"):  # harken reports their faults better
        logging.getLogger(library).setLevel(logging.CRITICAL)


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(
                "T", "milliseconds"
            ),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)
