import re
from dataclasses import dataclass, fields, replace
from typing import Annotated

import pytest

from helpers.planted_pulses import recorded, steady
from tenglab import Quantity, QuantityLabel, Result, analysis, open_run, procedures
from tenglab.harvesting import advice, loss_fit
from tenglab.record import Header
from tenglab.report import write_report
from tenglab.store import save_run


@dataclass(frozen=True, kw_only=True, repr=False)
class Mine(Result):
    kind = "mine"
    f_press: Annotated[Quantity, QuantityLabel("Force <b>", "F_press")]
    i_peak_to_peak: Quantity


def page_of(record, tmp_path):
    save_run(tmp_path / "run.h5", Header(), [record])
    write_report([open_run(tmp_path / "run.h5")], tmp_path / "run.html")
    return (tmp_path / "run.html").read_text("utf-8")


def test_a_results_own_label_reaches_the_page_as_text(tmp_path):
    result = Mine(f_press=Quantity(5, "N"), i_peak_to_peak=Quantity(1, "A"))
    page = page_of(result.to_record(), tmp_path)
    assert "Force &lt;b&gt; <i>F</i><sub>press</sub>" in page
    assert "I peak to peak" in page


@pytest.mark.parametrize("stored_with_labels", [True, False])
def test_no_name_is_spelt_with_commas(stored_with_labels, tmp_path):
    record = analysis.short_circuit(recorded(*steady("sine", 5, 6), unit="A")).to_record()
    page = page_of(record if stored_with_labels else replace(record, quantity_labels={}), tmp_path)
    assert "Peak-to-peak current <i>I</i><sub>pp</sub>" in page
    assert not re.search(r"<sub>[^<]*,", page)


def test_every_quantity_of_ours_has_a_label():
    assert all([advice, loss_fit, procedures, *(getattr(analysis, n) for n in analysis.__all__)])
    classes = [Result]
    for result_class in classes:
        classes += [c for c in result_class.__subclasses__() if c.__module__.startswith("tenglab.")]
    assert len(classes) > 25
    for result_class in classes:
        holders = {f.name for f in fields(result_class) if re.search(r"\bQuantity\b", str(f.type))}
        assert holders == result_class.quantity_labels().keys()
