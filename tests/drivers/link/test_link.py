"""The link over each kind of port, against an instrument that says what each test tells it to."""

import os
import signal
import time
from contextlib import ExitStack, closing
from functools import partial

import pytest
import pyvisa
from hypothesis import given
from hypothesis import strategies as st

from tenglab.bench import interrupts
from tenglab.drivers.link.ports import PortTimeoutError, SerialPort, SocketPort, VisaPort
from tenglab.drivers.link.scpi import ScpiLink
from tenglab.errors import InputError, InstrumentError, LinkError
from tenglab.sim_instruments.link.backend import BenchLibrary
from tenglab.sim_instruments.link.cable import Cable, FaultSchedule, LinkFault
from tenglab.sim_instruments.link.scpi import ScpiDevice
from tenglab.sim_instruments.link.scpi_syntax import Number, block
from tenglab.sim_instruments.link.server import Server
from tenglab.sim_instruments.physics.rig import Rig

NAME = "the parrot"


class Parrot(ScpiDevice):
    idn = "Maker,Parrot,SIMULATED,1"
    says = b""

    def __init__(self):
        super().__init__(Rig())
        self.schedule = FaultSchedule()
        self.level = self.setting("LEVel", Number(0, 10), 1.0)
        self.on("SAY?", lambda: self.says)

    def suffer(self, fault):
        self.schedule.pending.append((LinkFault(fault), 0))


def linked(kind, resources, timeout=5.0):
    parrot = Parrot()
    plug = partial(Cable, parrot, parrot.schedule)
    if kind in ("ASRL1::INSTR", "GPIB0::1::INSTR"):
        manager = pyvisa.ResourceManager(BenchLibrary.of({kind: plug}))
        port = VisaPort(NAME, timeout, kind, 9600, manager)
    else:
        server = resources.enter_context(closing(Server(parrot.rig, "127.0.0.1")))
        number = server.listen(plug)
        server.start()
        if kind == "pyserial":
            port = SerialPort(NAME, timeout, f"socket://127.0.0.1:{number}", 9600)
        else:
            port = SocketPort(NAME, timeout, "127.0.0.1", number)
    link = resources.enter_context(closing(ScpiLink(port)))
    assert link.identify() == parrot.idn
    link.set("*CLS")
    return parrot, link


@pytest.fixture(params=["ASRL1::INSTR", "GPIB0::1::INSTR", "socket", "pyserial"])
def pair(request):
    with ExitStack() as resources:
        yield linked(request.param, resources)


@pytest.fixture
def in_process():
    with ExitStack() as resources:
        yield linked("GPIB0::1::INSTR", resources)


def test_a_refused_setting_names_instrument_command_and_every_error(pair):
    parrot, link = pair
    with pytest.raises(InstrumentError, match=r"the parrot refused LEV 11; BOGUS.*-222.*-113"):
        link.set("LEV 11", "BOGUS", "LEV 3")
    assert parrot.level.value == 3
    link.set("LEV 4")
    assert link.query_float("LEV?") == 4


@pytest.mark.parametrize("fault", ["timeout", "late-reply", "dropped-connection"])
def test_after_a_failed_query_the_next_gets_its_own_answer(pair, fault):
    parrot, link = pair
    parrot.says = b"9"
    parrot.suffer(fault)
    with pytest.raises(LinkError, match=r"the parrot: .* at SAY\?"):
        link.query("SAY?", timeout=0.1)
    assert link.query_float("LEV?") == 1


def test_a_late_answer_to_the_marker_itself_is_skipped_too(in_process):
    parrot, link = in_process
    parrot.suffer("late-reply")
    with pytest.raises(PortTimeoutError):
        link.query("*IDN?")
    assert link.query_float("LEV?") == 1


def test_line_feeds_inside_a_block_are_data(pair):
    parrot, link = pair
    payload = bytes(range(256)) * 2000 + b"\n"
    parrot.says = b":CURVE " + block(payload, 9)
    assert link.query_block("SAY?") == payload
    assert link.query_float("LEV?") == 1


@given(payload=st.binary(max_size=300), digits=st.integers(3, 9), trailer=st.integers(1, 2))
def test_any_block_comes_through_whole(payload, digits, trailer):
    with ExitStack() as resources:
        parrot, link = linked("ASRL1::INSTR", resources)
        parrot.says = block(payload, digits) + b"\n" * (trailer - 1)
        assert link.query_block("SAY?", trailer=trailer) == payload
        assert link.query_float("LEV?") == 1


@pytest.mark.parametrize(
    ("reply", "complaint"),
    [
        (b"#9999999999abc", "announced 999,999,999 bytes"),
        (b"#210abc", "no answer"),
        (b"#12abcdef", "ran on"),
        (b"#0abc", "no block header"),
        (b"#2x1abc", "no block header"),
        (b"+0", "in place of a block"),
    ],
)
def test_a_bad_block_is_refused_and_leaves_nothing_behind(pair, reply, complaint):
    parrot, link = pair
    parrot.says = reply
    with pytest.raises(LinkError, match=complaint):
        link.query_block("SAY?", timeout=0.2)
    assert link.query_float("LEV?") == 1


def test_a_truncated_block_is_no_data(pair):
    parrot, link = pair
    parrot.says = block(b"\n" * 1000)
    parrot.suffer("truncated-block")
    with pytest.raises(PortTimeoutError):
        link.query_block("SAY?", timeout=0.2)
    assert link.query_block("SAY?") == b"\n" * 1000


@pytest.mark.parametrize(
    "reply", [b"", b"nan", b"inf", b"1,2", b"1.\xb50", b"1_0", b"ON", b"1\x1b"]
)
def test_what_is_no_number_is_never_returned_as_one(in_process, reply):
    parrot, link = in_process
    parrot.says = reply
    with pytest.raises(LinkError, match="the parrot"):
        link.query_float("SAY?")


@pytest.mark.parametrize("command", ["LEV 1\n*RST", "LEV 1\r*RST", "LEV 1µ"])
def test_text_cannot_smuggle_in_a_second_command(in_process, command):
    with pytest.raises(InputError):
        in_process[1].set(command)


def test_an_error_after_a_restart_is_one_to_recover_from(in_process):
    parrot, link = in_process
    parrot.power_cycle()
    with pytest.raises(LinkError, match="restarted"):
        link.set("LEV 11")


def test_ctrl_c_waits_for_the_exchange(in_process):
    parrot, link = in_process
    parrot.on("SAY?", lambda: signal.raise_signal(signal.SIGINT) or "9")
    with interrupts.guarded(), pytest.raises(KeyboardInterrupt):
        link.query("SAY?")
    assert link.port.read_waiting() == b""


def test_a_timeout_in_process_takes_no_wall_time(in_process):
    start = time.monotonic()
    with pytest.raises(PortTimeoutError):
        in_process[1].query("BOGUS?", timeout=600)
    assert time.monotonic() - start < 60


@pytest.mark.parametrize("through_visa", [False, True])
def test_a_real_serial_port_with_the_carriage_returns_of_a_keithley(through_visa):
    pty = pytest.importorskip("pty", exc_type=ImportError)
    ours, theirs = pty.openpty()
    path = os.ttyname(theirs)
    if through_visa:
        port = VisaPort(NAME, 5.0, f"ASRL{path}::INSTR", 9600, pyvisa.ResourceManager("@py"))
    else:
        port = SerialPort(NAME, 5.0, path, 9600)
    with closing(ScpiLink(port, "CR")) as link:
        os.write(ours, b"-7.334216E-06,+1.252302E+04,+0.000000E+00\r")
        assert link.query_floats("READ?") == [-7.334216e-06, 12523.02, 0]
        assert os.read(ours, 100) == b"READ?\r"
        with pytest.raises(PortTimeoutError):
            link.query("READ?", timeout=0.03)
        os.close(ours)  # as when the adapter is pulled out
        with pytest.raises(LinkError):
            link.query("READ?")
    os.close(theirs)


def test_a_bus_without_device_clear_still_recovers(in_process, monkeypatch):
    def refuse(*_):
        raise pyvisa.VisaIOError(pyvisa.constants.StatusCode.error_nonsupported_operation)

    parrot, link = in_process
    monkeypatch.setattr(BenchLibrary, "clear", refuse)
    link.write("*IDN?", "*OPC?")
    parrot.level.value = 7
    link.recover()
    assert link.query_float("LEV?") == 7
