"""As much of BlueZ as bleak needs, with simulated sensors in range (Linux).

Several processes can be on one bus. One of them has BlueZ's name, and passes on the calls for the
others' sensors; when it goes, the bus gives the name to the next. Signals need no passing on.
"""

import asyncio
import contextlib
import functools
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import Any

from dbus_fast import Message, MessageType, NameFlag, RequestNameReply, Variant
from dbus_fast.aio import MessageBus

from harken_drivers.simulators.peripheral import Peripheral

_BLUEZ, _ADAPTER, _SENSORS = "org.bluez", "/org/bluez/hci0", "harken.sensor."
_RADIO, _DEVICE, _SERVICE = "org.bluez.Adapter1", "org.bluez.Device1", "org.bluez.GattService1"
_CHARACTERISTIC = "org.bluez.GattCharacteristic1"
_DBUS, _MANAGER = "org.freedesktop.DBus", "org.freedesktop.DBus.ObjectManager"
_COMMAND = "write-without-response"
_ADVERTISE_EVERY_S = 0.1


class FakeBluez:
    """Answers bleak's calls for one adapter and some sensors."""

    def __init__(self, sensors: Sequence[Peripheral]) -> None:
        self._given, self._sensors = sensors, dict[str, Peripheral]()
        self._objects: dict[str, tuple[str, dict[str, Variant]]] = {}
        self._notifying: dict[tuple[str, str], str] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        adapter = {"Powered": Variant("b", True), "Roles": Variant("as", ["central"])}
        self._objects[_ADAPTER] = _RADIO, adapter

    @contextlib.asynccontextmanager
    async def on(self, socket: Path) -> AsyncIterator[None]:
        """Be on a bus for the length of a `with` block. An address that is taken is counted up."""
        self._bus = await MessageBus(bus_address=f"unix:path={socket}").connect()
        self._bus.add_message_handler(self._handle)
        try:
            for sensor in self._given:
                await self._add_sensor(sensor)
            await self._bus.request_name(_BLUEZ)
            self._tasks.add(asyncio.create_task(self._advertise()))
            yield
        finally:
            for task in self._tasks:
                task.cancel()
            self.drop_links()
            self._bus.disconnect()
            with contextlib.suppress(OSError, EOFError):
                await self._bus.wait_for_disconnect()

    def drop_links(self) -> None:
        """Lose every link, as when the sensors go out of range."""
        for path in self._sensors:
            self._link(path, up=False)

    def answer(self, call: Message) -> Message | bool:
        """Return the reply to a method call; True for none at all."""
        device = _device_of(call)
        match call.member:
            case "GetManagedObjects":
                objects = {path: {name: held} for path, (name, held) in self._objects.items()}
                return Message.new_method_return(call, "a{oa{sa{sv}}}", [objects])
            case "Connect" | "Disconnect":
                self._link(device, up=call.member == "Connect")
            case "Pair":
                self._change(device, Paired=Variant("b", True))
            case "ReadValue" | "WriteValue" | "StartNotify":
                return self._use(call, self._sensors[device])
            case "StopNotify":
                self._notifying.pop((device, self._held(call.path or "", "UUID")), None)
        return Message.new_method_return(call)

    def _use(self, call: Message, sensor: Peripheral) -> Message:
        """Carry out a call on a characteristic."""
        device, path = _device_of(call), call.path or ""
        if not self._held(device, "Connected"):
            return Message.new_error(call, "org.bluez.Error.Failed", "Not connected")
        if sensor.needs_pairing and not self._held(device, "Paired"):
            return Message.new_error(call, "org.bluez.Error.NotPermitted", "Not paired")
        uuid, flags = self._held(path, "UUID"), self._held(path, "Flags")
        if call.member == "ReadValue" and uuid in sensor.readable:
            self._notify(device, uuid, sensor.readable[uuid])  # as BlueZ does
            return Message.new_method_return(call, "ay", [sensor.readable[uuid]])
        if call.member == "StartNotify" and {"notify", "indicate"}.intersection(flags):
            self._notifying[device, uuid] = path
            sensor.subscribed(uuid)
        elif call.member != "WriteValue":
            return Message.new_error(call, "org.bluez.Error.NotSupported", "Not supported")
        elif ("write" if call.body[1]["type"].value == "request" else _COMMAND) in flags:
            sensor.written.append(bytes(call.body[0]))
            sensor.write(uuid, bytes(call.body[0]))
        return Message.new_method_return(call)

    def _handle(self, call: Message) -> Message | bool:
        if call.message_type != MessageType.METHOD_CALL:
            return False
        if call.destination != _BLUEZ or _device_of(call) in (_ADAPTER, *self._sensors):
            return self.answer(call)
        task = asyncio.create_task(self._pass_on(call))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return True

    async def _pass_on(self, call: Message) -> None:
        """Answer for another process's sensor, or for all of them."""
        if call.member == "GetManagedObjects":
            objects: dict[str, object] = {}
            names = await self._bus.call(Message(_DBUS, "/", _DBUS, "ListNames"))
            for name in [self._bus.unique_name, *(n for n in names.body[0] if _SENSORS in n)]:
                reply = await self._bus.call(Message(name, "/", _MANAGER, call.member))
                objects |= {} if reply.error_name else reply.body[0]
            self._bus.send(Message.new_method_return(call, "a{oa{sa{sv}}}", [objects]))
            return
        called = (_name_of(_device_of(call)), call.path, call.interface, call.member)
        reply = await self._bus.call(Message(*called, signature=call.signature, body=call.body))
        if not reply.error_name:
            self._bus.send(Message.new_method_return(call, reply.signature, reply.body))
        elif reply.error_name.startswith(_BLUEZ):
            self._bus.send(Message.new_error(call, reply.error_name, reply.body[0]))
        else:
            self._bus.send(Message.new_error(call, "org.bluez.Error.Failed", "Not connected"))

    async def _add_sensor(self, sensor: Peripheral) -> None:
        while True:
            path = f"{_ADAPTER}/dev_{sensor.address.replace(':', '_')}"
            reply = await self._bus.request_name(_name_of(path), NameFlag.DO_NOT_QUEUE)
            if reply == RequestNameReply.PRIMARY_OWNER:
                break
            sensor.address = f"{sensor.address[:-2]}{int(sensor.address[-2:], 16) + 1:02X}"
        self._sensors[path], sensor.notify = sensor, functools.partial(self._notify, path)
        self._add(
            path,
            _DEVICE,
            Address=Variant("s", sensor.address),
            Name=Variant("s", sensor.name),
            Alias=Variant("s", sensor.name),
            Adapter=Variant("o", _ADAPTER),
            UUIDs=Variant("as", list(sensor.advertised)),
            **dict.fromkeys(("Connected", "ServicesResolved", "Paired"), Variant("b", False)),
        )

    def _add_services(self, device: str) -> None:
        services = self._sensors[device].services
        for number, (uuid, characteristics) in enumerate(services.items(), 1):
            service = f"{device}/service{number:02x}00"
            self._add(service, _SERVICE, UUID=Variant("s", uuid), Device=Variant("o", device))
            for handle, (own_uuid, flags) in enumerate(characteristics.items(), 1):
                self._add(
                    f"{service}/char{number:02x}{handle:02x}",
                    _CHARACTERISTIC,
                    UUID=Variant("s", own_uuid),
                    Service=Variant("o", service),
                    Flags=Variant("as", flags.split()),
                )
        self._change(device, UUIDs=Variant("as", list(services)))

    async def _advertise(self) -> None:
        while True:
            await asyncio.sleep(_ADVERTISE_EVERY_S)
            for path, sensor in self._sensors.items():
                if not self._held(path, "Connected"):
                    self._change(path, RSSI=Variant("n", sensor.signal_dbm))

    def _link(self, path: str, *, up: bool) -> None:
        self._sensors[path].disconnected()
        self._notifying = {key: held for key, held in self._notifying.items() if key[0] != path}
        if up:
            self._add_services(path)
        for name in ("Connected", "ServicesResolved") if up else ("ServicesResolved", "Connected"):
            self._change(path, **{name: Variant("b", up)})

    def _notify(self, device: str, uuid: str, payload: bytes) -> None:
        if path := self._notifying.get((device, uuid)):
            self._change(path, Value=Variant("ay", payload))

    def _held(self, path: str, name: str) -> Any:
        return self._objects[path][1][name].value

    def _add(self, path: str, interface: str, **properties: Variant) -> None:
        self._objects[path] = interface, properties
        self._signal(
            "/", _MANAGER, "InterfacesAdded", "oa{sa{sv}}", [path, {interface: properties}]
        )

    def _change(self, path: str, **properties: Variant) -> None:
        interface, held = self._objects[path]
        held |= properties
        body = [interface, properties, []]
        self._signal(path, f"{_DBUS}.Properties", "PropertiesChanged", "sa{sv}as", body)

    def _signal(self, path: str, interface: str, name: str, kinds: str, body: list[Any]) -> None:
        if self._bus.connected:
            self._bus.send(Message.new_signal(path, interface, name, kinds, body))


def _device_of(call: Message) -> str:
    return "/".join((call.path or "").split("/")[:5])


def _name_of(device: str) -> str:
    """Return the name on the bus of whichever process has a sensor."""
    return _SENSORS + device.rpartition("/")[2]
