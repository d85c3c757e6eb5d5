"""Workbooks of each kind, and those that NI's importer makes of TDMS files."""

import io
import zipfile

import openpyxl
import pytest
import xlwt
from numpy.testing import assert_allclose

from helpers.lookalikes import DT, FIRST, TIMES
from tenglab import InputError

TABLE = [["Time\n(ms)", "I (nA)"], *zip((TIMES * 1e3).tolist(), FIRST.tolist(), strict=True)]
ODF = "urn:oasis:names:tc:opendocument:xmlns"


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows, **more):
    book = openpyxl.Workbook()
    for sheet, content in [(book.active, rows), *((book.create_sheet(k), more[k]) for k in more)]:
        for row in content:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def strict(rows):
    with zipfile.ZipFile(io.BytesIO(xlsx(rows))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for part in (b"spreadsheetml", b"officeDocument"):
        old, new = b"schemas.openxmlformats.org/%b/2006" % part, b"purl.oclc.org/ooxml/%b" % part
        members = {name: content.replace(old, new) for name, content in members.items()}
    return zipped(members)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("log")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            lines = "".join(f"<text:p>{line}</text:p>" for line in value.split("\n"))
            return f'<table:table-cell office:value-type="string">{lines}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="{ODF}:{name}:1.0"' for name in ("office", "table", "text"))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{ODF}:manifest:1.0"/>',
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="log">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


@pytest.mark.parametrize(("save", "format"), [(strict, "xlsx"), (xls, "xls"), (ods, "ods")])
def test_each_kind_of_workbook(read, save, format):
    recording = read(save(TABLE))
    assert (recording.format, recording.dt, recording.warnings) == (format, pytest.approx(DT), ())
    assert_allclose(recording.channel("I").values, FIRST * 1e-9)


def test_an_error_cell_keeps_its_place_in_time(read):
    trace = read(xlsx([["U (V)"], [1.5], [2.5], ["#DIV/0!"], [4.5], [5.5]]), rate=1).channel()
    assert_allclose(trace.times, [0, 1, 3, 4])


@pytest.mark.parametrize("far", ["XFD1048576", "AZ1000000"])
def test_a_stray_cell_far_away_is_refused(read, far):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(TABLE)))
    book.active[far] = 1
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match="stray cells"):
        read(file.getvalue())


def root_sheet(length):
    return [
        ["Root Name", "Title", "Groups"],
        ["run", None, 1],
        [],
        ["G"],
        ["Channel", "Datatype", "Unit", "Length", "wf_increment"],
        ["ai0", "DT_DOUBLE", "mV", length, DT],
    ]


@pytest.mark.parametrize("with_time", [False, True])
def test_tdms_opened_in_excel(read, with_time):
    samples = [[a, t][: 1 + with_time] for a, t in zip(FIRST, TIMES, strict=True)]
    recording = read(xlsx(root_sheet(60), G=[["ai0"], *samples]))
    assert (recording.dt, recording.warnings) == (pytest.approx(DT), ())
    assert_allclose(recording.channel("ai0").values, FIRST / 1000)


def test_an_import_that_lost_rows_says_so(read):
    recording = read(xlsx(root_sheet(2_000_000), G=[["ai0"], *([a] for a in FIRST)]))
    assert "60 of the 2000000" in recording.warnings[0]
