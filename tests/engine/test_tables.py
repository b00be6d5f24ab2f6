from pathlib import Path

import numpy as np
import openpyxl
import pytest

from polhode.engine import TorqueProfile, read_point_masses
from polhode.engine.files import sheets as cells
from polhode.engine.files import table

CLEAN = "mass,x,y,z\n1.5,1,0.25,-2\n2,-1,1e-3,1234.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **options):
    Path("points.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_point_masses("points.csv", **options)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        ("Pièce n° 1\n" + CLEAN).encode("cp1252"),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1234,5", "1.234,5"),
        EUROPEAN.replace("1234,5", "1\u202f234,5").replace(";", "\t"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace(",", "  "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n,,,\r\n\r\n"),
        CLEAN.replace("mass,x,y,z", " Mass (kg) , X [m],Y , Z"),
        'A 5" part: mass and x, y\n\n' + CLEAN + "# the end\n",
        CLEAN.replace(",-", ",−"),
        'z,name,y,x,mass\n-2,"a, b",0.25,1,1.5\n1234.5,c,1e-3,-1,2',
    ],
)
def test_saved_forms_equal_the_clean_file(content):
    np.testing.assert_array_equal(read(content).tensor(), read(CLEAN).tensor())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mass,x,y,z\n1,2,3,4\n\n1,5,2,3,4\n", "row 4: the header.*it has 5"),
        ("mass,x,y,z,note\n1,5,2,3,4\n1,2,3,4\n", "row 3: the header.*it has 4"),
        ("mass,x,y,z,\n1,5,2,3,4\n", "row 2: the header.*it has 5"),
        ("mass,x,y,z\n1,2,3\n", "row 2: the header.*it has 3"),
        ("mass,x,y,z\n1,,3,4\n", "row 2, column x: the cell is empty"),
        ("mass,x,y,z\n1,nan,3,4\n", "row 2, column x: 'nan'"),
        ("mass,x,y,z\n1,1e999,3,4\n", "no finite number"),
        ("mass,x,y,z\n1,10²,3,4\n", "no finite number"),
        ("mass,x,y,z\n1,1_0,3,4\n", "no finite number"),
        ("mass,x,y,z\n1,2,3,4\n-1,2,3,4\n", "row 3: mass must be positive"),
        ("mass;x;y;z\n1.234;2;3;4\n", "could mean 1.234 or 1234"),
        ('mass,x,y,z\n"1,234",2,3,4\n', "could mean 1.234 or 1234"),
        ("mass;x;y;z\n1,5;2.5;3;4\n", "decimal point, but '1,5'"),
        ("mass,x (mm),y,z\n1,2,3,4\n", "is in mm"),
        ("mass,x,X,y,z\n1,2,3,4,5\n", "appears twice"),
        ("name,mass,x,y,z\na,1,2,3,4\nTotal,1,2,3,4\n", "row 3: 'Total'"),
        ('mass,x,y,z,note\n1,2,3,4,"open\n1,2,3,4,b\n', "quot"),
        ("mass,x,y\n1,2,3\n", "Row 1 lacks z"),
        ("mass,x,y,z\n", "no rows"),
        ("", "is empty"),
        (b"PK\3\4", "damaged"),
        (b"\xd0\xcf\x11\xe0", "Save it as CSV or .xlsx"),
    ],
)
def test_doubtful_files_are_refused_by_row_and_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_units_and_the_size_limit(monkeypatch):
    assert read("mass,x (mm),y,z\n1,2,3,4\n", unit="mm").center.x == 0.002
    monkeypatch.setattr(table, "MAX_BYTES", 10)
    with pytest.raises(ValueError, match="too large"):
        read(CLEAN)


def test_torque_profiles():
    Path("torque.csv").write_text("T;Torque 23;Torque 31;Torque 12\n0;0;0;0\n2;0,5;0;4\n")
    profile = TorqueProfile.from_csv("torque.csv")
    assert [profile.at(t).e12 for t in (-1, 0, 0.5, 2, 3)] == [0, 0, 1, 4, 0]
    Path("torque.csv").write_text("t,torque_23,torque_31,torque_12\n1,0,0,0\n1,0,0,0\n")
    with pytest.raises(ValueError, match="row 3: t must rise"):
        TorqueProfile.from_csv("torque.csv")


def test_what_numpy_writes_and_other_spellings_of_a_unit():
    np.savetxt("points.txt", [[1.5, 1, 0.25, -2], [2, -1, 1e-3, 1234.5]], header="mass x y z")
    np.testing.assert_array_equal(read_point_masses("points.txt").tensor(), read(CLEAN).tensor())
    for unit in ("rad/sec", "radians per second", "rad s^-1", "rad·s⁻¹"):
        Path("a.csv").write_text(f"w ({unit})\n2\n", encoding="utf-8")
        assert table.read_table("a.csv", {"w": "rad/s"}).columns["w"] == [2]


@pytest.mark.parametrize(
    ("row", "message"),
    [("Total mass,3,0.667,0,0", "marks a summary"), ("SUM:,3,1,0,0", "summary"), ("# old,2,1,0,0", "comment")],
)
def test_rows_that_may_be_no_record_are_refused(row, message):
    with pytest.raises(ValueError, match=f"row 4: .*{message}"):
        read(f"name,mass,x,y,z\na,1,0,0,0\nb,2,1,0,0\n{row}\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mass,x,y,z,qty,ixy\n1,2,3,4,5,6\n", "columns 'qty', 'ixy' are ignored"),
        ("All lengths in mm\n" + CLEAN, "title's unit mm"),
        ("mass,x,y,z\n1,0,0,0\n2,1,0,0\n3,0.667,0,0\n", "row 4 is counted as a mass, but looks like the total"),
    ],
)
def test_what_may_matter_is_named(content, message):
    with pytest.warns(UserWarning, match=message):
        read(content)


def workbook(*sheets):
    book = openpyxl.Workbook()
    for k, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{k}")
        for row in rows:
            sheet.append(row)
    book.save("points.xlsx")
    return read_point_masses("points.xlsx")


def test_workbooks(monkeypatch):
    rows = [["Parts"], [], [None, "Mass (kg)", "x", "y", "z"], ["a", 1.5, 1, 0.25, -2], ["b", "2", -1, 1e-3, 1234.5]]
    np.testing.assert_array_equal(workbook([["notes"]], rows).tensor(), read(CLEAN).tensor())
    for sheets, message in (
        ([rows, rows], "sheets S0, S1 each have one"),
        ([[*rows, [None, "=SUM(B4:B5)", 0, 0, 0]]], "row 6: a formula there sums up"),
        ([[*rows, [None, "=1+1", 0, 0, 0]]], "row 6, column mass: 'a formula never worked out'"),
    ):
        with pytest.raises(ValueError, match=message):
            workbook(*sheets)
    monkeypatch.setattr("polhode.engine.files.sheets.MAX_UNPACKED", 1000)
    with pytest.raises(ValueError, match="when unpacked"):
        workbook(rows)


@pytest.mark.parametrize(
    ("formula", "summary"),
    [
        *((f, True) for f in ("=SUM(B2:B4)", "=SUBTOTAL(9,$B$6:$B$9)", "=SUM(Parts[mass])", "=AVERAGE(C4:C2)*2")),
        *((f, False) for f in ("=E5/SUM($E$2:$E$9)", "=C5-AVERAGE(H20:H30)", "=SUM(F5:H5)", "=SUM(Wing!B2:B4)")),
        ("=[@share]/SUM([share])", False),
    ],
)
def test_a_formula_in_row_5_is_a_summary_only_if_it_is_all_of_other_rows(formula, summary):
    assert isinstance(cells._text(1.0, formula, 5), cells.Summary) == summary
