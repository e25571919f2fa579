"""The log on standard error: plain lines for people, or JSON lines for collectors."""

import datetime
import json
import logging

_CONTEXT = ("participant", "state")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        when = datetime.datetime.fromtimestamp(record.created, datetime.UTC)
        entry = {
            "time": when.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{key: getattr(record, key) for key in _CONTEXT if hasattr(record, key)},
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class _PlainLines(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # Names come from the network, and must not be able to steer the terminal.
        text = super().formatMessage(record)
        return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def set_up_log(*, as_json: bool = False, timed: bool = False) -> None:
    handler = logging.StreamHandler()
    layout = "%(asctime)s %(message)s" if timed else "%(message)s"
    handler.setFormatter(_JsonLines() if as_json else _PlainLines(layout, "%H:%M:%S"))
    log = logging.getLogger("neurotide")
    log.handlers = [handler]
    log.setLevel(logging.INFO)
