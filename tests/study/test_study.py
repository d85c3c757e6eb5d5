"""Studies from Python: their frames, their summaries and what their figures show."""

from dataclasses import replace
from pathlib import Path
from statistics import stdev

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tenglab
from helpers import made_runs, studies
from tenglab import Quantity, Study
from tenglab.analysis import capacitor_charging, load_power, peak_values
from tenglab.analysis.dsp.repeats import mean_of_repeats
from tenglab.plotting import draw
from tenglab.record import Record
from tenglab.study import Entry
from tenglab.tables.sheets import Setting

TWO = {"PTFE": 80.0, "FEP": 60.0}


@pytest.fixture(scope="module")
def peaks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    planted = studies.study(folder, TWO, (1, 2, 4))
    (folder / "FEP_1Hz_10N_0.csv").write_text("broken")
    return Study.of_files(folder, peak_values), planted


def entry(value, simulated=False, unit="V", **conditions):
    conditions = {n: Setting(v, "Hz") if n == "frequency" else v for n, v in conditions.items()}
    results = {"peak": Quantity.measured(value, 0.1, unit, f"noise {value}")}
    return Entry(Path(f"{value}.csv"), conditions, results, simulated=simulated)


def test_the_frame_is_numeric_and_holds_what_was_planted(peaks):
    study, planted = peaks
    frame = study.to_frame()
    assert list(frame)[:5] == ["file", "sample", "frequency", "force", "repeat"]
    numeric = {"frequency", "force", "repeat", "peak_to_peak", "u_peak", "measured_frequency"}
    assert numeric <= set(frame.select_dtypes("number"))
    assert frame.attrs["units"]["peak_to_peak"] == "V"
    failed, *_ = frame.itertuples()
    assert ("no table" in failed.error, np.isnan(failed.peak)) == (True, True)
    found = {Path(row.file).name: row.peak_to_peak for row in frame[1:].itertuples()}
    assert found == pytest.approx(planted, rel=0.01)


def test_the_summary_tells_scatter_from_u(peaks):
    summary = peaks[0].summary().query("quantity == 'peak_to_peak' and sample == 'PTFE'")
    assert summary["n"].tolist() == [3, 3, 3]
    means = 120 * np.sqrt([1, 2, 4])
    assert summary["mean"].to_numpy() == pytest.approx(means, rel=0.01)
    assert summary["sd"].to_numpy() == pytest.approx(0.04 * means, rel=0.05)
    assert summary["u_mean"].to_numpy() == pytest.approx(0.04 * means / 3**0.5, rel=0.05)
    assert (summary["u_single"] < summary["sd"] / 5).all()


@given(st.lists(st.floats(1, 100), min_size=2, max_size=8), st.floats(0.01, 10), st.floats(0, 5))
def test_the_mean_of_repeats_keeps_shared_errors_and_averages_the_rest(values, noise, shared):
    repeats = [
        Quantity(v, "V", {f"noise {i}": noise, "gain": shared}) for i, v in enumerate(values)
    ]
    expected = np.hypot(shared, max(stdev(values), noise) / len(values) ** 0.5)
    assert mean_of_repeats(repeats).u == pytest.approx(expected)


def test_a_value_has_a_line_for_each_sample_with_bars_of_2u(peaks):
    axes = peaks[0].plot("peak_to_peak", "frequency").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Frequency (Hz)", "Peak to peak (V)")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["FEP", "PTFE"]
    bars, points = axes.lines[2:]
    assert points.get_xydata().ravel() == pytest.approx([1, 120, 2, 169.7, 4, 240], rel=0.01)
    assert np.ptp(bars.get_ydata()[:2]) == pytest.approx(4 * 4.8 / 3**0.5, rel=0.05)


def test_traces_stand_side_by_side_on_one_scale(peaks):
    fep, ptfe = draw.figure([next(peaks[0].charts())], simulated=False).axes
    assert fep.get_ylim() == ptfe.get_ylim()
    assert [text.get_text() for text in ptfe.texts] == ["1 Hz", "2 Hz", "4 Hz", "PTFE"]
    spans = [time for line in ptfe.lines for time in line.get_xdata()[[0, -1]]]
    assert spans == sorted(spans)
    tops = [line.get_ydata().max() for line in ptfe.lines]
    assert tops == pytest.approx(0.96 * 80 * np.sqrt([1, 2, 4]), rel=0.02)


def test_many_samples_never_share_a_colour_in_one_chart():
    entries = [entry(10 * s + f, sample=f"S{s}", frequency=f) for s in range(20) for f in (1, 2)]
    charts = list(Study(entries).charts())
    names = [[series.curve.label for series in chart.panels[0].series] for chart in charts]
    assert [name for chart in names for name in chart] == [f"S{s}" for s in range(20)]
    for chart in charts:
        colours = {draw.COLOURS[series.tone] for series in chart.panels[0].series}
        assert len(colours) == len(chart.panels[0].series)


def test_one_factor_at_a_time_gives_one_chart_for_each():
    cases = [(1, 10), (2, 10), (3, 10), (2, 20), (2, 30)]
    study = Study([entry(f + n, frequency=f, force=Setting(n, "N")) for f, n in cases])
    drawn = [max(len(s.curve.x) for s in chart.panels[0].series) for chart in study.charts()]
    assert drawn == [3, 3]


def test_unlike_units_and_simulated_values_are_never_pooled():
    study = Study(
        [entry(1, sample="A"), entry(2, True, sample="A"), entry(3, unit="A", sample="A")]
    )
    assert study.summary()["n"].tolist() == [1, 1, 1]
    assert study.to_frame()["peak_A"].fillna(0).tolist() == [0, 0, 3]


def test_a_copy_is_no_repeat(tmp_path):
    for number in (1, 2):
        studies.recording(tmp_path / f"A_2Hz_{number}.csv")
    assert "is it a copy?" in Study.of_files(tmp_path, peak_values).warnings[0]


def test_loads_feed_the_analysis_and_make_the_standard_figure(tmp_path):
    loads = {"2M": 2e6, "20M": 2e7, "200M": 2e8}
    powers = [studies.loaded(tmp_path / f"A_{name}_4cm2.csv", ohms) for name, ohms in loads.items()]
    *_, twin, power = Study.of_files(tmp_path, load_power).charts()
    volts, amps = draw.figure([twin], simulated=False).axes
    assert (volts.get_xscale(), amps.get_ylabel()) == ("log", "Current (µA)")
    assert amps.lines[-1].get_ydata() == pytest.approx([100 / 22, 100 / 40, 100 / 220], rel=0.01)
    (axes,) = draw.figure([power], simulated=False).axes
    assert (axes.get_yscale(), axes.get_ylabel()) == ("linear", "Power density (mW/m²)")
    _, mean, _, peak = (line.get_ydata() for line in axes.lines)
    assert mean == pytest.approx(np.array(powers) / 4e-4 * 1e3, rel=0.005)
    assert peak == pytest.approx(2 * mean, rel=0.01)


def test_capacitors_are_laid_over_each_other(tmp_path):
    for name, farads in {"1uF": 1e-6, "220nF": 220e-9}.items():
        studies.charging(tmp_path / f"A_{name}.csv", farads)
    study = Study.of_files(tmp_path / "*.csv", capacitor_charging)
    assert study.to_frame()["q_cycle"].to_numpy() == pytest.approx(20e-9, rel=0.01)
    *_, chart = study.charts()
    ends = {series.curve.label: series.curve.y[-1] for series in chart.panels[0].series}
    assert ends == pytest.approx({"220 nF": 0.8 / 0.22, "1 µF": 0.8}, rel=0.01)


def test_a_missing_load_and_an_unknown_name_say_what_to_do(tmp_path, peaks):
    studies.recording(tmp_path / "A.csv")
    assert "give the resistor" in Study.of_files(tmp_path, load_power).failed[0].error
    assert not Study.of_files(tmp_path, load_power, resistor=1e6).failed
    with pytest.raises(tenglab.InputError, match="no condition 'gap'; choose from sample"):
        peaks[0].plot("peak", "gap")


def test_a_runs_conditions_are_its_entries(tmp_path):
    records = []
    for newtons, c_min in ((5, 60e-12), (10, 80e-12)):
        name = f"2 Hz, 1.2 mm, force {newtons} N"
        records += [
            Record(
                f"as set ({name})", "condition", {"force": Quantity(newtons, "N")}, condition=name
            ),
            replace(made_runs.capacitance(c_min), key=f"capacitance ({name})", condition=name),
        ]
    run = made_runs.stored(tmp_path / "a_3Hz.h5", records)
    frame = Study.of_runs([run]).to_frame()
    assert frame[["frequency", "force", "c_min"]].to_numpy().ravel() == pytest.approx(
        [2, 5, 60e-12, 2, 10, 80e-12]
    )
    assert set(frame["origin"]) == {"SIMULATED"}
    assert "its name gives the frequency as 3 Hz" in frame["warnings"][0]


def test_results_tables_and_runs_give_frames(tmp_path):
    trace = tenglab.read(studies.recording(tmp_path / "a.csv")).channel()
    result = peak_values(trace)
    assert result.to_frame().loc[0, ["peak", "u_peak"]].tolist() == [
        result.peak.value,
        result.peak.u,
    ]
    cycles = pd.DataFrame(result.table)
    assert cycles["peak_to_peak"].to_numpy() == pytest.approx(15, rel=0.01)
    run = made_runs.stored(tmp_path / "a.h5", made_runs.characterization())
    points = run.to_frame("energy")
    assert {"battery", "measured", "u_measured"} <= set(points.select_dtypes("number"))
    assert (len(points), len(run.to_frame())) == (6, len(run.records))
    with pytest.raises(tenglab.InputError, match="it has capacitance"):
        run.to_frame("load")


def test_remarks_and_the_way_an_accent_is_stored_do_not_split_repeats(tmp_path):
    for number, name in enumerate("ab"):
        studies.recording(tmp_path / f"{name}.csv", seed=number)
    rows = [
        "file,sample,Notes,Force（N）",
        'a,T\u00e9flon,"wiped,\r\nthen dried",5',
        "b,Te\u0301flon,,5",
    ]
    (tmp_path / "list.csv").write_bytes("\r\n".join(rows).encode())
    study = Study.of_files(tmp_path, peak_values, conditions=tmp_path / "list.csv")
    assert (set(study.summary()["n"]), list(study.to_frame()["force"])) == ({2}, [5, 5])
