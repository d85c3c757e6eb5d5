import pytest

from tenglab import InputError
from tenglab.bench.bench_file import parse_bench, read_bench_text, with_changes

TEXT = """\
# Prüfstand
[scope]
address = "TCPIP::127.0.0.1::5025::SOCKET"
[parts]
resistor = "100k±0.1%"
capacitor = "22 µF"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_reads_as_notepad_saves_it(encoding, tmp_path):
    path = tmp_path / "bench.toml"
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert parse_bench(read_bench_text(path)) == parse_bench(TEXT)
    assert parse_bench(TEXT).parts.capacitor.value == 22e-6


def test_curly_quotes_are_quotes():
    assert parse_bench(TEXT.replace('"22 µF"', "“22 µF”")) == parse_bench(TEXT)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[scope]\nadress = "x"\naddress = "x"', r"\[scope\] adress .* did you mean address"),
        ('[scoep]\naddress = "x"', "did you mean scope"),
        ("[scope]\nprobe = 10", "give an address"),
        ("[motion]\nstroke = 1.2 mm", "line 2.*in quotes"),
        ('[motion]\nstroke = "1.2 V"', r"\[motion\] stroke: cannot read"),
        ('[parts]\nresistor = "-1k"', "more than zero"),
        ('[parts]\nloads = ["10m"]', "m is milli"),
        ('[circuits.buck]\nshunt = "1k"', "no circuit; choose from fwr, p-sshi, s-sshi"),
        ('[switch]\naddress = "x"\nrelays = {fwd = [101]}', "no wiring"),
        ("[circuits.fwr]\n[circuits.FWR]", "two tables name the same circuit"),
        ("x = " + "[" * 5000, "not valid TOML"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_bench(text)


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(b"#" * 2_000_000)
    with pytest.raises(InputError, match="no bench file"):
        read_bench_text(tmp_path / "big")


def test_a_change_keeps_the_comments():
    text = with_changes(TEXT, ["parts.resistor=99k", "circuits.fwr.diode_drop=0.3V"])
    assert text.startswith("# Prüfstand")
    assert parse_bench(text).parts.resistor.value == 99e3
    assert parse_bench(text).circuit("fwr").diode_drop.value == 0.3


def test_a_named_diode_fills_in_only_what_is_not_given():
    table = '[circuits.fwr]\ndiode = "1n4148"\nreverse_current = "10nA"\n'
    parts = parse_bench(TEXT + table).circuit("fwr")
    assert (parts.reverse_current.value, parts.diode_capacitance.value) == (1e-8, 4e-12)
    assert parts.diode_drop.value == pytest.approx(0.24, rel=0.01)  # the paper's table
    with pytest.raises(InputError, match="choose from"):
        parse_bench(TEXT + table.replace("1n4148", "1N4149"))
