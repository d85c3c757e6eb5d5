import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenglab.sim_instruments.catalog import DEVICES
from tenglab.sim_instruments.link.scpi import ScpiDevice
from tenglab.sim_instruments.link.scpi_syntax import Choice, Number
from tenglab.sim_instruments.physics.rig import Rig

SPEAKING_SCPI = [name for name, device in DEVICES.items() if issubclass(device, ScpiDevice)]


class Toy(ScpiDevice):
    idn = "Maker,Toy,SIMULATED,1"

    def __init__(self):
        super().__init__(Rig())
        self.setting("[SOURce#]:FREQuency[:CW]", Number(1, 1e7, "g"), 1e3)
        self.setting("TRIGger:SOURce", Choice("CHANnel#", "EXTernal"), "EXT")
        self.setting("TRIGger:LEVel", Number(style="g"), 0.0)


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        (b"freq 2e3;FREQ?\n", b"2000\n"),
        (b":SOURce1:FREQuency:CW 2 kHz;:FREQ?;\r\n", b"2000\n"),
        (b"FREQ 2MHZ\rFREQ?\r", b"2e+06\n"),
        (b"SOUR2:FREQ MAX;:SOUR2:FREQ?;:FREQ?\n", b"1e+07;1000\n"),
        (b"TRIG:SOUR channel2;LEV -5mV;*WAI;SOUR?;LEV?\n", b"CHAN2;-0.005\n"),
        (b"FREQ 5;*RST;FREQ?\n", b"1000\n"),
        (b"*ESR?;*ESR?\n", b"128;0\n"),
        (b"BOGUS;FREQ 5\nFREQ?;*ESR?\n", b"1000;160\n"),
    ],
)
def test_spellings_and_chains(sent, answer):
    assert Toy().receive(sent) == answer
    toy = Toy()
    assert b"".join(toy.receive(bytes([byte])) for byte in sent) == answer


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        ("FREQU 5", -113),
        ("TRIG:LEV 1;FREQ 5", -113),
        ("SOUR9:FREQ 5", -114),
        ("FREQ", -109),
        ("FREQ 1,2", -108),
        ("FREQ high", -104),
        ("FREQ 0", -222),
        ("TRIG:LEV 1e999", -222),
        ("TRIG:SOUR LINE", -224),
        ("X" * 70_000, -363),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_have_the_standards_numbers(sent, code):
    toy = Toy()
    assert toy.receive(sent.encode()) + toy.receive(b"\n") == b""
    assert toy.receive(b"SYST:ERR?\nSYST:ERR?\n").startswith(f'{code},"'.encode())
    assert not toy.errors


def test_commands_and_bytes_take_bench_time():
    toy = Toy()
    toy.on("DATA?", lambda: b"x" * 500_000)
    toy.receive(b"DATA?\n")
    assert toy.rig.now == pytest.approx(0.501, abs=1e-4)


@pytest.mark.parametrize("name", SPEAKING_SCPI)
def test_each_instrument_says_that_it_is_simulated_and_survives_any_bytes(name):
    device = DEVICES[name](Rig())

    @given(st.binary(max_size=40))
    def survives(noise):
        device.receive(noise + b"\n")
        assert b",SIMULATED," in device.receive(b"*IDN?\n")

    survives()
