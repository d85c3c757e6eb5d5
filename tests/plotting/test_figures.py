"""What is drawn is what was stored."""

from itertools import pairwise

import matplotlib as mpl
import numpy as np
import pytest

from helpers import made_runs
from tenglab.measurements import Capacitance
from tenglab.plotting import draw
from tenglab.record import Record
from tenglab.report import plot_record
from tenglab.report.record_charts import record_charts
from tenglab.report.sweep_charts import energy_charts
from tenglab.trace import TIME, Axis, Curve


def test_a_result_plots_in_prefixed_units_whatever_the_users_style(tmp_path):
    with mpl.rc_context({"text.usetex": True}):
        figure = Capacitance.from_record(made_runs.capacitance(), simulated=True).plot()
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (ms)", "Capacitance (pF)")
    assert axes.lines[-1].get_ydata().max() == pytest.approx(239.8)
    assert [text.get_text() for text in figure.texts] == ["SIMULATED"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_decimation_keeps_a_peak_one_sample_wide():
    time, values = np.arange(500_000.0), np.zeros(500_000)
    values[[123_457, 400_001]] = 7.0, -3.0
    curve = Curve("a", time, values, TIME, Axis("Voltage", "V"))
    (line,) = plot_record(Record("a", "mine", curves={"a": curve})).axes[0].lines
    kept = line.get_ydata()
    assert (kept.max(), kept.min(), len(kept) < 4000) == (7.0, -3.0, True)


def test_energy_has_bars_and_a_band_of_2u_and_residuals_in_u():
    points = [made_runs.point("s-sshi", volts, 5e-7, sigmas=3.0) for volts in (20, 10)]
    energy, net = energy_charts(points)
    top, residuals = draw.figure([energy], simulated=False).axes
    assert top.lines[0].get_ydata()[:2] == pytest.approx([494, 506])
    band = top.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((477, 493))
    assert residuals.lines[-1].get_xydata().ravel() == pytest.approx([10, 3, 20, 3])
    assert net.panels[0].series[0].curve.y == pytest.approx([5e-6 - 4.13e-6] * 2)


@pytest.mark.parametrize("y", [[], [0.0], [np.nan, np.nan], [np.inf, 1.0], [-1.0, 0.0]])
def test_odd_curves_of_an_unknown_kind_still_draw(y):
    x, axis = np.arange(len(y), dtype=float), Axis("$x\0", "kg", log=True)
    curve = Curve("$", x, np.array(y), axis, axis, "points", np.ones(len(y)))
    figure = plot_record(Record("mine", "mine", curves={"a": curve}))
    assert ("$x  (kg)" if y else "mine") in draw.render(figure, "svg").decode()


def test_the_circuits_colours_differ_in_grey():
    greys = [np.dot(mpl.colors.to_rgb(colour), [0.299, 0.587, 0.114]) for colour in draw.COLOURS]
    assert all(lighter - darker > 0.2 for darker, lighter in pairwise(greys[:3]))


def test_only_s_sshis_close_up_is_called_its_pulse():
    parallel, series = (
        record_charts(made_runs.point_record(circuit, 10, 5e-7, curves=True))[-1].caption
        for circuit in ("p-sshi", "s-sshi")
    )
    assert "around each edge of the control signal" in parallel
    assert series.startswith("The pulse through inductor and battery")
