"""Names a master's units, also while some of them are away."""

from collections.abc import Sequence

from harken_drivers.errors import SourceError
from harken_drivers.xbus.options import XbusOptions


class UnitNames:
    """Remembers each unit's id, since the places on the bus close up when one falls away."""

    def __init__(self, options: XbusOptions) -> None:
        self._options = options
        self._known: dict[int, str] = {}
        self.all: list[str] = []
        """The units that there should be, in the order of the stream's channels."""
        self.away: list[str] = []

    def of(self, device_ids: Sequence[int]) -> list[str]:
        """Name the units that a device has now. A lone unit that was given no name gets none."""
        if set(device_ids) < set(self._known):
            names = [self._known[device_id] for device_id in device_ids]
        else:
            names = self._by_the_url(device_ids)
            self._known = dict(zip(device_ids, names, strict=True))
            if set(wanted := [*names, *self._options.named_units]) != set(self.all):
                self.all = list(dict.fromkeys(wanted))
        self.away = [name for name in self.all if name not in names]
        return names

    def _by_the_url(self, device_ids: Sequence[int]) -> list[str]:
        named = self._options.named_units
        by_id = {device_id: name for name, device_id in named.items() if device_id is not None}
        by_position = [name for name, device_id in named.items() if device_id is None]
        others = [device_id for device_id in device_ids if device_id not in by_id]
        is_id_wrong = len(others) > len(by_position) and not set(by_id) <= set(device_ids)
        if len(by_position) > len(others) or is_id_wrong:
            found = ", ".join(f"{device_id:08X}" for device_id in device_ids)
            raise SourceError(
                f"the URL names {self._options.units}, but the units are {found}; check cables, "
                "or name each as NAME:ID, so that harken can tell which is away"
            )
        if not named and len(device_ids) == 1:
            return [""]
        unused = iter(by_position)
        return [
            by_id.get(device_id) or next(unused, f"unit{place}")
            for place, device_id in enumerate(device_ids, start=1)
        ]
