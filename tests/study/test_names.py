"""Conditions from names, patterns and tables."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenglab import InputError
from tenglab.study.conditions import values_of
from tenglab.study.listing import list_files
from tenglab.study.sources import conditions_of


def read(*names, **options):
    """The first file's conditions, as plain values."""
    named = conditions_of([Path("study", name) for name in names], **options)[0]
    values = values_of(named.typed).items()
    return named.error or {n: v if isinstance(v, str | int) else v.value for n, v in values}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("PTFE_2Hz_10N_3.csv", {"sample": "PTFE", "frequency": 2, "force": 10, "repeat": 3}),
        ("PVDF-TrFE-0.5hz-rep2.txt", {"sample": "PVDF-TrFE", "frequency": 0.5, "repeat": 2}),
        ("PDMS 0,5 Hz (2).xlsx", {"sample": "PDMS", "frequency": 0.5, "repeat": 2}),
        ("A_1p5Hz_500mN.csv.gz", {"sample": "A", "frequency": 1.5, "force": 0.5}),
        ("A_0_5Hz.csv", {"sample": "A", "frequency": 0.5}),
        ("sample_1_2Hz.csv", {"sample": "sample_1", "frequency": 2}),
        ("2Hz_sample_1.csv", {"sample": "sample_1", "frequency": 2}),
        ("FEP_4M7ohm.csv", {"sample": "FEP", "load": 4.7e6}),
        ("FEP_10MΩ_2.2µF.csv", {"sample": "FEP", "load": 1e7, "capacitor": 2.2e-6}),
        ("FEP_100M.csv", {"sample": "FEP", "load": 1e8}),
        ("NaCl_1M.csv", {"sample": "NaCl_1M"}),
        (
            "PTFE_Voc_RH40_4cm2.csv",
            {"sample": "PTFE", "signal": "Voc", "humidity": 40, "area": 4e-4},
        ),
        ("sweep_1Hz_to_5Hz.csv", {"sample": "sweep_1Hz_to_5Hz"}),
        ("Si3N4_2026-03-01.csv", {"sample": "Si3N4_2026-03-01"}),
        ("聚四氟乙烯_２Hz.csv", {"sample": "聚四氟乙烯", "frequency": 2}),
        ("scope_1.csv", {"sample": "scope_1"}),
        ("3Hz_1.csv", {"sample": "study", "frequency": 3, "repeat": 1}),
    ],
)
def test_what_is_plain_is_guessed(name, expected):
    assert read(name) == pytest.approx(expected)


def test_folders_count_and_an_instruments_own_name_is_a_repeat():
    found = read("PTFE/2Hz/tek0003.csv", "FEP/2Hz/tek0001.csv")
    assert found == {"sample": "PTFE", "frequency": 2, "repeat": 3}
    assert read("PTFE/PTFE_2Hz.csv", "FEP/FEP_2Hz.csv") == {"sample": "PTFE", "frequency": 2}


def test_a_last_number_is_a_repeat_only_within_a_series():
    assert read("PTFE_1.csv", "PTFE_2.csv", "FEP_1.csv") == {"sample": "PTFE", "repeat": 1}
    assert read("device_1.csv", "device_2.csv") == {"sample": "device_1"}
    assert read("PTFE_2026-03-01.csv", "FEP_2026-03-02.csv") == {"sample": "PTFE_2026-03-01"}


def test_a_bare_prefix_is_a_load_where_one_is_needed_and_a_lost_point_is_warned_of():
    assert read("A_470k.csv", needed=["load"]) == {"sample": "A", "load": 470e3}
    (named,) = conditions_of([Path("A_4_7M.csv")], needed=["load"])
    assert "means 4.7M" in named.warnings[0]


@pytest.mark.parametrize(
    ("pattern", "name", "expected"),
    [
        ("{sample}_{frequency}", "PTFE_film_2Hz.csv", {"sample": "PTFE_film", "frequency": 2}),
        ("{sample}_{frequency}", "A_1_2.5.csv", {"sample": "A_1", "frequency": 2.5}),
        ("{sample}_{frequency}Hz.csv", "A_2Hz.csv", {"sample": "A", "frequency": 2}),
        ("{sample}{frequency}kHz", "A2kHz.csv", {"sample": "A", "frequency": 2000}),
        ("R{resistor}M_{rep}", "R4.7M_02.csv", {"load": 4.7e6, "repeat": 2}),
        ("{load}MOhm", "10MOhm.csv", {"load": 1e7}),
        ("{load}_{sample}", "4M7_A.csv", {"load": 4.7e6, "sample": "A"}),
        ("{capacitor} uF", "2,2 uF.csv", {"capacitor": 2.2e-6}),
        ("{sample}\\*_{force}", "A/day 3_5N.csv", {"sample": "A", "force": 5}),
        ("{sample}_{filler}", "A_5wt%.csv", {"sample": "A", "filler": 5}),
    ],
)
def test_a_pattern(pattern, name, expected):
    assert read(name, pattern=pattern) == pytest.approx(expected)


def test_a_name_that_does_not_fit_has_its_reason():
    assert "does not fit" in read("PTFE.csv", pattern="{sample}_{frequency}")
    assert "for the frequency, cannot read '10N'" in read(
        "A_10N.csv", pattern="{sample}_{frequency}"
    )


@pytest.mark.parametrize(
    "pattern", ["sample", "{sample", "{a}_{a}", "{file}", "{a}" + "*" * 30, ""]
)
def test_a_faulty_pattern_is_refused(pattern):
    with pytest.raises(InputError):
        read("a.csv", pattern=pattern)


@given(
    st.from_regex(r"[A-Z]{3,6}", fullmatch=True).filter(lambda s: s not in "VOC ISC QSC CHARGE"),
    st.integers(1, 9999),
    st.integers(1, 99),
    st.sampled_from(["_", "-", " "]),
)
def test_a_guess_and_a_pattern_agree(sample, millihertz, repeat, gap):
    name = gap.join([sample, f"{millihertz / 1000:g}Hz", f"{repeat}.csv"])
    expected = {"sample": sample, "frequency": millihertz / 1000, "repeat": repeat}
    assert read(name) == read(name, pattern=gap.join(["{sample}", "{frequency}", "{repeat}"]))
    assert read(name) == expected


@given(st.text(st.characters(exclude_characters="/\0", exclude_categories=["Cs"]), max_size=60))
def test_any_name_can_be_guessed_at(name):
    assert isinstance(read(f"a{name}.csv", needed=["load", "battery"]), dict | str)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    table = tmp_path / "list.csv"
    heading = "File;Sample;Frequency (Hz);Load [MΩ];force_mN;Filler (wt%)"
    table.write_text(f"Our study\n{heading}\na;A;0,5;4,7;20;2,5\n", "utf-8-sig")
    expected = {"load": 4.7e6, "sample": "A", "frequency": 0.5, "force": 0.02, "filler": 2.5}
    assert read("a.csv", table=table) == pytest.approx(expected)
    assert "has no row for it" in read("b.csv", table=table)


def test_a_first_row_of_words_is_no_row_of_units(tmp_path):
    (tmp_path / "list.csv").write_text("file,sample\nfirst,PTFE\nsecond,FEP\n")
    assert read("first.csv", table=tmp_path / "list.csv") == {"sample": "PTFE"}


def test_a_folder_is_listed_in_natural_order_without_litter(tmp_path):
    data = ["2Hz.csv", "10Hz.tdms", "more [1]/a.txt"]
    litter = ["10Hz.tdms_index", "~$book.xlsx", ".git/HEAD", "Thumbs.db", "a.h5.x-1.parts/1.h5"]
    for name in [*data, *litter, "photo.JPG", "README.txt"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    expected = [tmp_path / name for name in data]
    as_a_shell_would = sorted(tmp_path.glob("[!.]*"), key=lambda path: path.name[0] != "2")
    for arguments in ([tmp_path], [tmp_path / "*"], [tmp_path, expected[0]], as_a_shell_would):
        assert list_files(arguments).files == expected
    assert list_files([tmp_path]).note.endswith("photo.JPG, README.txt")
    assert list_files([tmp_path / "more [1]" / "*.txt"]).files == expected[2:]
    with pytest.raises(InputError, match="no waveform file in"):
        list_files([tmp_path / "*.lvm"])
