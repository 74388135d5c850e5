"""Finding, linking and losing sensors, through unpatched bleak against a fake BlueZ."""

import asyncio
import contextlib
import pkgutil

import numpy as np
import pytest

pytest.importorskip("dbus_fast")

from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason
from dbus_fast import Message, Variant

from harken import simulation
from harken_drivers import InputError
from harken_drivers.ble import faults, polar, radio, source, uart
from harken_drivers.ble.make import BATTERY, BATTERY_SERVICE
from harken_drivers.ble.myo import Myo
from harken_drivers.errors import SourceError
from harken_drivers.notices import Connected, Details, Dropped, Fault, Remark
from harken_drivers.scanning import find_devices
from harken_drivers.simulators import PERIPHERALS
from harken_drivers.simulators.bluez import FakeBluez
from harken_drivers.simulators.playback import Playback
from harken_drivers.sources import source_at
from tests.support.bus import private_bus
from tests.support.daemon import running
from tests.support.movements import session
from tests.support.programs import program, until
from tests.support.sources import reading

WAVE = session(("wave", 2))


def sensor(make="myo", number=1, **attributes):
    kind = pkgutil.resolve_name(f"harken_drivers.simulators.{PERIPHERALS[make]}")
    simulated = kind(Playback(WAVE, speed=4, loop=True), f"02:00:00:00:00:{number:02X}")
    vars(simulated).update(attributes)
    return simulated


def addresses(items):
    return [told.facts["address"][-2:] for told in items.of(Details) if "address" in told.facts]


async def test_several_at_once_by_address_or_by_service(bus):
    armbands = [sensor(number=number) for number in (10, 11, 12)]
    async with FakeBluez(armbands).on(bus), contextlib.AsyncExitStack() as stack:
        urls = ("myo://", "myo://02-00-00-00-00-0a", "ble://")
        sources = [await stack.enter_async_context(reading(url)) for url in urls]
        for items in sources:
            await items.samples(1)
    first, addressed, last = (items.blocks()[0].stream for items in sources)
    assert (addressed, {first, last}) == ("myo-000a", {"myo-000b", "myo-000c"})


async def test_with_no_address_it_takes_the_nearest_sensor_and_stays_with_it(bus, monkeypatch):
    monkeypatch.setattr(source, "CHOOSING_S", 0.3)
    far, near = sensor(number=1, signal_dbm=-70), sensor(number=2, signal_dbm=-50)
    bluez = FakeBluez([far, near, sensor("uart", 3, signal_dbm=-30)])
    async with bluez.on(bus), reading("ble://") as items:
        await items.samples(1)
        far.signal_dbm = -20
        bluez.drop_links()
        await until(lambda: len(items.of(Connected)) == 2)
    assert addresses(items) == ["02", "02"]


async def test_a_source_that_was_removed_leaves_its_sensor_to_the_next(bus, monkeypatch):
    monkeypatch.setattr(source, "CHOOSING_S", 0.3)
    async with FakeBluez([sensor(number=1, signal_dbm=-70), sensor(number=2)]).on(bus):
        for url in ("ble://02:00:00:00:00:02", "ble://"):
            async with reading(url) as items:
                await items.samples(1)
    assert addresses(items) == ["02"]


async def test_samples_that_wait_for_their_turning_outlive_the_link(bus):
    verity = sensor("polar-verity")
    bluez, sent = FakeBluez([verity]), []
    async with bluez.on(bus):
        notify = verity.notify

        def without_turning(characteristic, payload):
            if characteristic == polar.DATA:
                if payload[0] == polar.GYRO:
                    return
                sent.append(len(polar.decode_frame(payload).counts))
            notify(characteristic, payload)

        verity.notify = without_turning
        async with reading("ble://") as items:
            await items.first(Connected)
            count = await until(lambda: sum(sent))
            bluez.drop_links()
            before = items[: items.index(await items.first(Fault))]
    assert sum(each.samples for each in before if isinstance(each, Dropped)) == count


async def test_a_rigs_one_armband_buzzes_and_its_emg_has_the_rigs_id(bus):
    urls = ("02:00:00:00:00:01?emg=true&unit=arm", "02:00:00:00:00:02?unit=leg")
    sources = [f"ble://{url}&stream=anna" for url in urls]
    async with (
        FakeBluez([sensor(), sensor("dot", 2)]).on(bus),
        running(source=sources) as client,
    ):
        await client.stream("anna", lambda view: len(view["channels"]) == 16)
        assert (await client.stream("anna-emg"))["wearer"] == "anna"
        assert (await client.http.post("/v1/streams/anna/vibrate")).status_code == 204


@pytest.mark.parametrize(
    ("url", "sought"),
    [("myo://my-myo", "MY-MYO"), ("myo:///dev/ttyACM0", None), ("myo://ab:cd/x", "AB:CD")],
)
def test_any_myo_address_that_release_2_started_with_is_taken(url, sought):
    assert source_at(url)._address == sought


async def test_a_rate_is_the_nearest_and_is_put_back_though_the_link_dropped(bus):
    witmotion = sensor("witmotion")
    bluez = FakeBluez([witmotion])
    async with bluez.on(bus):
        async with reading("ble://?rate=90") as items:
            await items.first(Remark, "sends at 100 Hz, the nearest it gives to 90")
            bluez.drop_links()
            await until(lambda: len(items.of(Connected)) == 2)
            assert witmotion.rate_code == 9
        assert witmotion.rate_code == 6


async def test_a_strangers_device_is_tried_only_by_its_address(bus, monkeypatch):
    monkeypatch.setattr(radio, "SCAN_S", 0.2)
    unknown = sensor(number=1, name="Lamp\x1b[2J", advertised=())
    scooter = sensor("uart", 2, name="Scooter", signal_dbm=-85)
    async with FakeBluez([unknown, scooter]).on(bus):
        async with reading("ble://") as items:
            await items.first(Fault, "far off; if it is yours, bring it nearer or give ble://02:")
        assert not items.of(Connected)
        found, notes = await until_scanned()
        assert found[0] == ("ble://02:00:00:00:00:02", "Nordic UART board: Scooter, -85 dBm")
        assert notes[-1].endswith("ble://02:00:00:00:00:01 is Lamp[2J, -60 dBm")
        async with reading("ble://020000000001") as items:
            await items.samples(1, "myo-0001")


async def until_scanned():
    """Scan until both devices are heard, which a loaded machine may miss in one short scan."""
    while True:
        found, notes = await find_devices()
        if found and found[0].url.startswith("ble") and notes and "ble://" in notes[-1]:
            return found, notes


async def test_a_sensor_that_is_connected_is_listed_but_not_shared(bus, monkeypatch):
    monkeypatch.setattr(radio, "SCAN_S", 0.1)
    async with FakeBluez([sensor()]).on(bus), reading("ble://") as items:
        await items.samples(1)
        found, _ = await find_devices()
        async with reading(found[0].url) as second:
            await second.first(Fault, "another source has")
    assert found[0] == ("myo://02:00:00:00:00:01", "Myo armband: Myo, connected")


async def test_a_silent_uart_device_is_given_up_for_the_next(bus, monkeypatch):
    monkeypatch.setattr(source, "CHOOSING_S", 0.3)
    monkeypatch.setattr(uart.Uart, "first_samples_s", 0.3)
    monkeypatch.setattr(uart.Uart, "silence_s", 0.2)
    silent = sensor("uart", 1, signal_dbm=-40, subscribed=lambda _: None)
    async with FakeBluez([silent, sensor("uart", 2)]).on(bus), reading("ble://") as items:
        await items.samples(1, "uart-0002")
        await items.first(Fault, "no samples for 0.3 s; is the board printing")
    assert not silent.written


async def test_a_swapped_uart_with_titled_lines_and_a_battery_that_is_only_read(bus, monkeypatch):
    monkeypatch.setattr(source, "POLL_S", 0)
    services = {
        uart.SERVICE: {uart.TO_BOARD: "indicate", uart.FROM_BOARD: "write"},
        BATTERY_SERVICE: {BATTERY: "read"},
    }
    board = sensor(
        "uart", services=services, readable={BATTERY: b"\x50"}, subscribed=lambda _: None
    )
    async with FakeBluez([board]).on(bus), reading("ble://?acc_unit=100&rate=12.5") as items:
        await until(lambda: Details({"battery_percent": 80}) in items)
        board.readable[BATTERY] = b"\x4f"
        board.notify(uart.TO_BOARD, b"0,100\r\n" + b"A,0,-50,100\r\n" * 40)
        await items.samples(40)
        await until(lambda: Details({"battery_percent": 79}) in items)
    np.testing.assert_allclose(items.values(), [[0, -4.903, 9.807]] * 40, atol=1e-3)


async def test_a_sensor_that_asks_for_it_is_paired(bus):
    async with FakeBluez([sensor(needs_pairing=True)]).on(bus), reading("ble://") as items:
        await items.samples(1)
    assert not items.of(Fault)


class Unwilling(FakeBluez):
    def answer(self, call):
        if call.member == "Pair":
            return Message.new_error(call, "org.bluez.Error.AuthenticationFailed", "Failed")
        return super().answer(call)


async def test_a_pairing_that_fails_is_put_into_words(bus):
    async with Unwilling([sensor(needs_pairing=True)]).on(bus), reading("ble://") as items:
        await items.first(Fault, "asks to be paired")


async def test_a_device_with_a_makes_name_but_not_its_service(bus, monkeypatch):
    monkeypatch.setattr(Myo, "named", "Myo")
    async with FakeBluez([sensor(services={})]).on(bus), reading("ble://") as items:
        await items.first(Fault, "offers no motion; its firmware")


async def test_an_option_that_the_make_lacks_is_named_as_such(bus):
    async with FakeBluez([sensor()]).on(bus), reading("ble://02:00:00:00:00:01?rate=50") as items:
        await items.first(Fault, "takes only stream, adapter, emg, poses")


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("ble://my-polar", "expected an address"),
        ("ble:02:00", "expected an address"),
        ("myo://?rate=100", "no such sensor takes rate"),
        ("ble://?emg=true&columns=x,y,z", "no such sensor takes columns and emg"),
        ("ble://?columns=x,x", "in columns"),
        ("ble://?bus=/tmp/bus", "names a file"),
    ],
)
def test_a_bad_url_is_refused(url, words):
    with pytest.raises(InputError, match=words):
        source_at(url, trusted=False)


def test_an_address_may_be_macoss_uuid():
    uuid = "6b1f0c52-8d3e-4a77-9c10-2f5e7a9d41be"
    assert source_at(f"ble://{uuid}")._address == uuid.upper()


DENIED = BleakBluetoothNotAvailableError("", BleakBluetoothNotAvailableReason.DENIED_BY_USER)


@pytest.mark.parametrize(
    ("system", "error", "words"),
    [
        ("darwin", TimeoutError(), "answer its dialog"),
        ("darwin", DENIED, "System Settings"),
        ("linux", DENIED, "group bluetooth"),
        ("linux", FileNotFoundError(), "D-Bus"),
        ("win32", OSError("The object has been closed"), "failed: The object has been closed$"),
    ],
)
def test_advice_is_that_of_the_system(system, error, words, monkeypatch):
    monkeypatch.setattr(faults, "_SYSTEM", system)
    with pytest.raises(SourceError, match=words), faults.faults_in_words(of_adapter=True):
        raise error


async def test_simulators_share_a_bus_and_each_is_found_again_after_a_restart(quick_retries):
    program("dbus-daemon")

    def simulated():
        return simulation.bluetooth(["myo"], [Playback(WAVE, speed=4, loop=True)])

    async def comes_back(items):
        items.clear()
        await items.first(Connected)
        await items.samples(1)

    async with contextlib.AsyncExitStack() as readers:
        async with contextlib.AsyncExitStack() as first:
            url = await first.enter_async_context(simulated())
            async with simulated() as other_url:
                one, other = [
                    await readers.enter_async_context(reading(u)) for u in (url, other_url)
                ]
                await one.samples(1)
                await other.samples(1)
                await first.aclose()  # that which began the bus, and was BlueZ
                async with simulated():
                    await comes_back(one)
                    assert not other.of(Fault)
        await one.first(Fault, "cannot reach the Bluetooth service")
        async with simulated():
            await comes_back(one)


async def test_bluez_going_away_is_noticed_and_outlived(bus):
    async with reading("ble://") as items:
        await items.first(Fault, "not running")
        async with FakeBluez([sensor()]).on(bus):
            await items.samples(1)
            items.clear()
        await items.first(Fault)
        items.clear()
        async with FakeBluez([sensor()]).on(bus):
            await items.samples(1)


async def test_the_bus_going_away_is_noticed(bus):
    async with private_bus() as other, contextlib.AsyncExitStack() as outer:
        await outer.enter_async_context(FakeBluez([sensor()]).on(other))
        items = await outer.enter_async_context(reading(f"ble://?bus={other}"))
        await items.samples(1)
        later = outer.pop_all()
    async with later:
        await items.first(Fault, "cannot reach the Bluetooth service")


def switch_adapter(bluez, *, on):
    bluez._change("/org/bluez/hci0", Powered=Variant("b", on))


class Busy(FakeBluez):
    refusals = 5

    def answer(self, call):
        if call.member == "Connect" and self.refusals:
            self.refusals -= 1
            return Message.new_error(call, "org.bluez.Error.InProgress", "In Progress")
        return super().answer(call)


class Deaf(FakeBluez):
    def answer(self, call):
        return call.member == "WriteValue" or super().answer(call)


@pytest.mark.parametrize("refuses_to_stop", [False, True])
async def test_a_source_that_is_removed_as_its_scan_starts_ends_it_and_ends(bus, refuses_to_stop):
    calls = []

    class Interrupted(FakeBluez):
        def answer(self, call):
            calls.append(call.member)
            if call.member == "StartDiscovery":
                task.cancel()
            if call.member == "StopDiscovery" and refuses_to_stop:
                return Message.new_error(call, "org.bluez.Error.Failed", "No discovery started")
            return super().answer(call)

    async with Interrupted([sensor()]).on(bus):
        task = asyncio.ensure_future(anext(source_at("ble://").connect()))
        await asyncio.wait([task])
    assert task.cancelled()
    assert "StopDiscovery" in calls


async def test_a_busy_stack_is_explained_and_tried_again(bus):
    async with Busy([sensor()]).on(bus), reading("ble://") as items:
        await items.samples(1)
    assert ["busy" in fault.text for fault in items.of(Fault)] == [True] * 5


async def test_a_call_that_is_never_answered_times_out(bus, monkeypatch):
    monkeypatch.setattr(radio, "CALL_S", 0.5)
    async with Deaf([sensor()]).on(bus), reading("ble://") as items:
        await items.first(Fault, "did not answer in time")


async def test_bluetooth_off_is_put_into_words(bus):
    bluez = FakeBluez([sensor()])
    async with bluez.on(bus):
        switch_adapter(bluez, on=False)
        async with reading("ble://") as items:
            await items.first(Fault, "Bluetooth is off")
            switch_adapter(bluez, on=True)
            await items.samples(1)


class Interfered(FakeBluez):
    """Its first link is lost while it is being made, as BlueZ's often are."""

    attempts = 0

    def answer(self, call):
        reply = super().answer(call)
        self.attempts += call.member == "Connect"
        if call.member != "Connect" or self.attempts > 1:
            return reply
        self.drop_links()
        return Message.new_error(call, "org.bluez.Error.Failed", "le-connection-abort-by-local")


async def test_a_link_that_bleak_makes_at_its_second_try_is_kept(bus):
    bluez = Interfered([sensor()])
    async with bluez.on(bus), reading("ble://") as items:
        await items.samples(10)
    assert (bluez.attempts, items.of(Fault)) == (2, [])
