"""The driver against simulated devices, some of them awkward, on a real pty and a real socket."""

import asyncio
import contextlib
import errno
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import serial
from scipy.spatial.transform import Rotation

from harken_drivers import InputError, read_recordings
from harken_drivers.notices import Connected, Details, Dropped, Fault, Remark
from harken_drivers.sensors import CHANNELS
from harken_drivers.simulators.playback import Playback
from harken_drivers.simulators.xbus import SimulatedMaster, on_pty, on_tcp
from harken_drivers.sources import source_at
from harken_drivers.xbus import line
from harken_drivers.xbus.configuration import Configuration
from harken_drivers.xbus.frames import Deframer, Frame, Mid
from harken_drivers.xbus.source import XbusSource
from tests.support.movements import session
from tests.support.programs import shared, until
from tests.support.sources import reading

WAVE = session(("wave", 4))
NUMBERS = ["float32", "fp1220", "fp1632", "float64"]


def rig(units):
    channels = tuple(f"u{n}.{channel}" for n in range(units) for channel in WAVE.channels)
    return replace(
        WAVE, values=np.hstack([WAVE.values + n for n in range(units)]), channels=channels
    )


def master(recording=WAVE, kind=SimulatedMaster, **options):
    return kind(Playback(recording, **{"speed": 50} | options))


@contextlib.asynccontextmanager
async def plugged(device, query=""):
    async with on_pty(device, Path("port").absolute()) as url, reading(url + query) as items:
        yield items


@pytest.mark.posix
async def test_five_real_units_arrive_unchanged():
    (recording,) = read_recordings(min(shared("data/dsads").iterdir()))
    async with plugged(master(recording)) as items:
        await items.samples(len(recording.times))
    assert items.blocks()[0].channels == recording.channels
    np.testing.assert_array_equal(items.values(), recording.values)
    np.testing.assert_allclose(np.diff(items.times()), 0.04, rtol=0.01)
    assert not items.of(Dropped)


@pytest.mark.parametrize(("units", "number_format"), [*zip([1, 2, 8, 10], NUMBERS, strict=True)])
async def test_any_number_of_units_in_any_format_through_a_relay(units, number_format):
    recording = rig(units)
    async with on_tcp(master(recording)) as url, reading(f"{url}&format={number_format}") as items:
        await items.samples(200)
    np.testing.assert_allclose(items.values(), recording.values, atol=1e-6)
    assert Details({"battery_level": 200}) in items


@pytest.mark.posix
@pytest.mark.parametrize("output", ["quat", "euler", "matrix"])
async def test_each_form_of_orientation(output):
    angles = [0.3, -0.7, 2.0]
    quat = Rotation.from_euler("xyz", angles).as_quat(canonical=True, scalar_first=True)
    values = np.hstack([WAVE.values, np.tile(quat, (200, 1))])
    recording = replace(WAVE, values=values, channels=WAVE.channels + CHANNELS["quat"])
    async with plugged(master(recording), f"&output={output}") as items:
        await items.samples(1)
    np.testing.assert_allclose(items.values()[0], angles if output == "euler" else quat, atol=1e-6)


@pytest.mark.posix
async def test_warns_before_starting_if_the_line_is_too_slow():
    async with plugged(master(rig(10)), "&output=acc,gyro,mag") as items:
        await items.first(Connected)
    (warning,) = items.of(Remark)
    assert "115200 baud carries about 28 Hz" in warning.text
    assert items.index(warning) < items.index(Connected())


class Streaming(SimulatedMaster):
    """Misses the first GoToConfig, and has data and complaints to send before its answer."""

    missed = False

    def answer(self, request):
        data = self.message(0, np.zeros(13))
        if not self.missed:
            self.missed = True
            return data[5:] + data
        backlog = (data * 100 + Frame(Mid.ERROR, b"\x23").encode()) * 2
        return backlog * (request.mid in (Mid.GO_TO_CONFIG, Mid.PERIOD)) + super().answer(request)

    def message(self, number, sample):
        return Frame(Mid.ERROR, b"\x29").encode() * (number == 50) + super().message(number, sample)


@pytest.mark.posix
async def test_starts_a_device_that_is_already_streaming_and_overflowing():
    async with plugged(master(kind=Streaming)) as items:
        await items.samples(200)
    np.testing.assert_array_equal(items.values(), WAVE.values)
    assert not items.of(Fault)
    assert "0x29: the line cannot carry all the data; lower the rate" in items.of(Remark)[-1].text


class Pausing(SimulatedMaster):
    """Stalls for 30 ms, then for 500 ms inside a frame, and at last for good."""

    async def _send(self, writer):
        data = b"".join(self.message(n, np.resize(row, 13)) for n, row in enumerate(WAVE.values))
        for part, pause_s in ((data[:310], 0.03), (data[310:1000], 0.5), (data[1000:], 0)):
            writer.write(part)
            await asyncio.sleep(pause_s)


@pytest.mark.posix
async def test_a_short_pause_loses_nothing_and_silence_makes_it_connect_again():
    async with plugged(master(kind=Pausing)) as items:
        fault = await items.first(Fault)
        np.testing.assert_array_equal(items.values()[:200], WAVE.values)
        assert "no samples for 3 s" in fault.text
        await items.samples(400)


class OldUnit(SimulatedMaster):
    """A stand-alone MT: no MTData2, a skip factor, and its counter last."""

    skip = 0

    @property
    def configuration(self):
        (unit,) = super().configuration.units
        return Configuration(unit.device_id, self.period, self.skip, (unit,))

    def answer(self, request):
        if request.mid == Mid.SKIP_FACTOR:
            self.skip = int.from_bytes(request.data)
            return Frame(request.mid + 1).encode()
        return super().answer(request)

    def message(self, number, sample):
        return Frame(Mid.DATA, sample[:6].astype(">f4").tobytes() + number.to_bytes(2)).encode()


@pytest.mark.posix
async def test_an_old_stand_alone_unit_gets_the_legacy_commands():
    device = master(kind=OldUnit)
    async with plugged(device, "&rate=25") as items:
        await items.samples(2)
    assert (device.period, device.skip, device.outputs) == (1152, 3, [(0x2, 0x41)])
    assert np.diff(items.times())[0] == pytest.approx(0.04, abs=1e-6)


class NewUnit(OldUnit):
    """An MTi that knows no InitBus, and sends each sensor in a message of its own."""

    def answer(self, request):
        self.is_initialised = True
        if request.mid == Mid.OUTPUT_CONFIGURATION:
            self.asked, self.period = request.data, 2304
            return Frame(request.mid + 1, request.data).encode()
        return super().answer(Frame(Mid.DEVICE_ID) if request.mid == Mid.INIT_BUS else request)

    def message(self, number, sample):
        time = b"\x10\x60\x04" + ((200 * number - 5000) % 2**32).to_bytes(4)
        items = (b"\x40\x20\x0c", sample[:3]), (b"\x80\x20\x0c", sample[3:6])
        return b"".join(
            Frame(Mid.DATA_2, time + i + v.astype(">f4").tobytes()).encode() for i, v in items
        )


@pytest.mark.posix
async def test_a_new_stand_alone_unit_whose_sample_is_spread_over_messages():
    device = master(kind=NewUnit)
    async with plugged(device) as items:
        await items.samples(200)
    assert device.asked.hex(" ", 4) == "1020ffff 1060ffff 40200032 80200032"
    np.testing.assert_array_equal(items.values(), WAVE.values)
    np.testing.assert_allclose(np.diff(items.times()), 0.02, rtol=0.01)


class Relay(SimulatedMaster):
    def answer(self, _):
        pytest.fail("a listener must send nothing")

    def message(self, number, sample):
        return super().message(number, sample)[1:]


async def test_listens_to_a_relay_that_is_already_streaming():
    device = master(rig(3), Relay)
    device.is_measuring, device.period = True, 2304
    device.outputs = [device.outputs[0]._replace(mode=0x2, settings=0x40)] * 3
    async with on_tcp(device) as url, reading(f"{url}&listen=true") as items:
        await items.samples(200)
    np.testing.assert_array_equal(items.values(), rig(3).values)


@pytest.mark.posix
async def test_a_port_that_vanishes_is_opened_afresh(quick_retries):
    link = Path("port").absolute()
    async with reading(f"xbus://{link}?output=acc,gyro") as items:
        await items.first(Fault, "there is no port")
        for connections in (1, 2):
            device, before = master(speed=1), len(items.blocks())
            async with on_pty(device, link):
                await until(lambda before=before: len(items.blocks()) > before)
            assert device.is_initialised
            await until(lambda n=connections: sum("closed" in f.text for f in items.of(Fault)) == n)
    assert len(items.of(Connected)) == 2


class Restarting(SimulatedMaster):
    def message(self, number, sample):
        return Frame(Mid.WAKE_UP).encode() * (number == 20) + super().message(number, sample)


@pytest.mark.posix
async def test_a_device_that_restarts_is_set_up_again(quick_retries):
    async with plugged(master(kind=Restarting, speed=2)) as items:
        await items.first(Fault, "restarted")
        await until(lambda: len(items.of(Connected)) == 2)


class Broken(SimulatedMaster):
    def answer(self, request):
        broken = request.mid == Mid.INIT_BUS
        return Frame(Mid.ERROR, b"\x10\x02").encode() if broken else super().answer(request)


class Mute(SimulatedMaster):
    def answer(self, _):
        return b""


@pytest.mark.posix
@pytest.mark.parametrize(
    ("kind", "query", "text"),
    [
        (Broken, "", "error 0x10 at unit 2: a unit did not answer"),
        (SimulatedMaster, "&units=a,b", "the URL names a,b, but the units are 00320001"),
        (Mute, "", "is the device switched on"),
    ],
)
async def test_faults_are_put_into_words(kind, query, text, monkeypatch):
    if kind is Mute:
        monkeypatch.setattr(line, "_ANSWER_S", 0.1)
    async with plugged(master(kind=kind), query) as items:
        assert text in (await items.first(Fault)).text


async def test_no_permission_says_what_to_do(monkeypatch):
    def refuse(*_, **__):  # the tests may run as root, whom nothing refuses
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    async with reading("xbus://port") as items:
        assert "dialout" in (await items.first(Fault)).text


@pytest.mark.parametrize(
    "query",
    ["output=raw,acc", "output=quat,euler", "output=colour", "units=a,a", "rate=600", "format=int"],
)
def test_impossible_options_are_refused(query):
    with pytest.raises(InputError, match=query.partition("=")[0]):
        source_at(f"xbus://port?{query}")
    assert isinstance(source_at("xbus://port"), XbusSource)


class Mti600(NewUnit):
    """Its id has 64 bits, and the high word stands where the period and the output were."""

    def answer(self, request):
        if request.mid != Mid.CONFIGURATION:
            return super().answer(request)
        long_id = bytes.fromhex("80001234 00000000")
        data = long_id + bytes(88) + (1).to_bytes(2) + long_id + bytes(12)
        return Frame(Mid.CONFIGURATION + 1, data).encode()


@pytest.mark.posix
async def test_a_unit_with_a_long_id_goes_on_to_mtdata2():
    async with plugged(master(kind=Mti600)) as items:
        await items.samples(200)
    np.testing.assert_array_equal(items.values(), WAVE.values)


@pytest.mark.posix
@pytest.mark.parametrize("takes_one", [True, False])
async def test_a_port_that_refuses_two_stop_bits(monkeypatch, takes_one):
    termios = pytest.importorskip("termios")
    set_attributes = termios.tcsetattr

    def refusing(port, when, attributes):
        if attributes[2] & termios.CSTOPB or not takes_one:
            raise termios.error(errno.EINVAL, "Invalid argument")
        set_attributes(port, when, attributes)

    async with on_pty(master(), Path("port").absolute()) as url:
        monkeypatch.setattr(termios, "tcsetattr", refusing)
        async with reading(url) as items:
            await (items.samples(1) if takes_one else items.first(Fault, "cannot open"))


@pytest.mark.parametrize("names", ["a,b,c", "a:00320001,b:00320002,c:00320003"])
async def test_a_unit_that_falls_away_is_a_dropout_until_it_is_back(names, monkeypatch):
    class Loose(SimulatedMaster):
        """Finds its middle unit only at every other look."""

        looks = ":" in names

        @property
        def configuration(self):
            whole = super().configuration
            return whole if self.looks % 2 else whole._replace(units=whole.units[::2])

        def answer(self, request):
            self.looks += request.mid == Mid.INIT_BUS
            if request.mid in (Mid.OUTPUT_MODE, Mid.OUTPUT_SETTINGS):
                super().answer(request._replace(bus_id=3))
            return super().answer(request)

        def message(self, number, sample):
            if self.looks % 2:
                return Frame(Mid.WAKE_UP).encode() if is_over() else super().message(number, sample)
            (frame,) = Deframer().push(super().message(number, sample))
            return Frame(Mid.DATA, frame.data[:38] + frame.data[74:]).encode()

    def is_over():
        return device.looks == 1 and items.blocks()

    monkeypatch.setattr("harken_drivers.xbus.source._FIRST_LOOK_S", 0.2)
    device = Loose(Playback(rig(3), speed=2, loop=True))
    async with on_tcp(device) as url, reading(f"{url}&units={names}&output=acc,gyro,mag") as items:
        await until(lambda: device.looks == 3 and np.isfinite(items.blocks()[-1].values).all())
    (channels,) = {block.channels for block in items.blocks()}
    is_away = np.isnan(items.values()).any(axis=0)
    assert {channel[0] for channel in np.array(channels)[is_away]} == {"b"}
    a, c = (items.values()[:, channels.index(f"{unit}.acc_x")] for unit in "ac")
    np.testing.assert_allclose(c - a, 2, atol=1e-5)
