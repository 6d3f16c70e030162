from datetime import UTC, datetime

import numpy as np
import pytest

import slewbench as sb
from slewbench.formats.targets import load_targets

CLEAN = "t,qx,qy,qz,qw,wx,wy,wz\n0,0,0,0,1,0,0,0\n10.5,0.5,-0.5,0.5,0.5,0.01,0,0\n1200,0,0.6,0,0.8,0,0,-0.02\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def joined(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def with_times(*times):
    return joined([[time, *row[1:]] for time, row in zip(["time", *times], ROWS, strict=True)])


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": ("Séquence à 5°\n" + CLEAN).replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": joined(ROWS, ";").replace(".", ",").replace("1200", "1.200,0"),
    "quoted decimal commas": joined([[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "spaces": joined(ROWS, "   "),
    "reversed, in capitals": joined([row[::-1] for row in ROWS]).upper(),
    "q0 is the scalar": joined([["t", "q1", "q2", "q3", "q0", "wx", "wy", "wz"], *ROWS[1:]]),
    "extra columns": joined([[note, *row, ""] for note, row in zip(["note", '"#1"', "b", ""], ROWS, strict=True)]),
    "title and empty rows": "My schedule, second try\n\n" + CLEAN.replace("\n1", "\n\n,,,,\n1"),
    "commented header": "# " + CLEAN + "# the end\n",
    "units": CLEAN.replace("t,", "t [s],")
    .replace("wx,wy,wz", "wx (deg/s),wy[°/s],wz_deg_s")
    .replace("0.01,", "0.572957795131,")
    .replace("-0.02", "-1.145915590262"),
    "a title that names columns": "time and qx qy qz qw wx wy wz of each\n" + CLEAN,
    "tabs, and a heading of two words": joined(
        [[a, *row, "1"] for a, row in zip(["Site name", *"abc"], ROWS, strict=True)], "\t"
    ).replace("wz\t1", "wz\talt"),
    "a date beside t": joined([[a, *row] for a, row in zip(["utc", *["2026-01-01"] * 3], ROWS, strict=True)]),
    "dates and clock times apart": joined(
        [
            [a, *row[1:]]
            for a, row in zip(
                ["date,time", "2026-03-01,23:59:00", "2026-03-02,01:59:10.5 UTC+02:00", "2026-03-02,00:19"],
                ROWS,
                strict=True,
            )
        ]
    ),
    "minutes": with_times("0", "0.175", "20").replace("time", "time (min)"),
    "ISO times": with_times("2026-03-01T23:59:00Z", "2026-03-02T01:59:10.5+02:00", "2026-03-02 00:19:00"),
    "spelt dates": with_times("1 Mar 2026 23:59:00", "2026/03/01 23:59:10.5", "02.03.2026 00:19:00"),
}


def load(tmp_path, content, **keywords):
    path = tmp_path / "plan.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return sb.load_schedule(path, **keywords)


@pytest.mark.parametrize("variant", SAME)
def test_files_as_people_save_them(tmp_path, variant):
    found = load(tmp_path, SAME[variant])
    assert np.column_stack([found.times, found.attitudes, found.rates]) == pytest.approx(
        np.array(ROWS[1:], dtype=float)
    )


def test_quaternions_rounded_to_four_digits(tmp_path):
    assert load(tmp_path, "t,qx,qy,qz,qw\n1,0.7071,0,0,0.7071\n").attitudes[0] == pytest.approx(
        np.sqrt([0.5, 0, 0, 0.5]), abs=1e-15
    )


def test_q1_to_q4_need_a_flag(tmp_path):
    content = "t,q1,q2,q3,q4\n1,0.8,0.6,0,0\n"
    with pytest.raises(sb.InputError, match="--scalar"):
        load(tmp_path, content)
    assert load(tmp_path, content, scalar="first").attitudes.tolist() == [[0.6, 0, 0, 0.8]]
    assert load(tmp_path, content, scalar="last").attitudes.tolist() == [[0.8, 0.6, 0, 0]]


BAD = {
    "line 4: .*out of order": CLEAN.replace("1200", "3"),
    "line 4: .*repeated from line 3": CLEAN.replace("1200", "10.5"),
    "line 4: .*far from unit length": CLEAN.replace("0.8", "1.8"),
    "line 3: column qy: the cell is empty": CLEAN.replace("-0.5", ""),
    "line 3: column qy: 'nan' is not a finite number": CLEAN.replace("-0.5", "nan"),
    "line 3: .*9 cells under 8": CLEAN.replace("10.5", "10,5"),
    "line 1: no column qw": CLEAN.replace("qw", "qq"),
    "line 1: no column wz": CLEAN.replace("wz", "note"),
    "line 1: .*mean the same": CLEAN.replace("wz", "Omega_X"),
    "line 1: .*unknown unit": CLEAN.replace("wx", "wx [furlongs]"),
    "line 1: no header": joined(ROWS[1:]),
    "line 1: there are no rows": joined(ROWS[:1]),
    "line 2: .*day and month": with_times("01/02/2026 10:00", "01/02/2026 10:01", "01/02/2026 10:02"),
    "line 3: a quote is misplaced or left open": CLEAN.replace("0.01,0,0", '0.01,0,"0'),
    "line 3: this may be a comment or a row": "name,t,qx,qy,qz,qw\na,1,0,0,0,1\n#2,2,0,0,0,1\n",
    "line 3: column t: '#DIV/0!' is not": CLEAN.replace("10.5", "#DIV/0!"),
    "line 1: .*a spreadsheet's date": with_times("46101.5", "46101.51", "46101.6"),
    "line 5: .*summary row": CLEAN + "Total,0,0,0,1,0,0,0\n",
    "the file is empty": " \n",
    "a workbook": b"PK\x03\x04 and so on",
    "line 20002: .*limit of 20,000 rows": "t,qx,qy,qz,qw\n" + "1,0,0,0,1\n" * 20_001,
}


@pytest.mark.parametrize("message", BAD)
def test_errors_name_the_file_the_line_and_the_cause(tmp_path, message):
    with pytest.raises(sb.InputError, match=rf"plan\.csv.*{message}"):
        load(tmp_path, BAD[message])


def test_targets(tmp_path):
    path = tmp_path / "targets.csv"
    path.write_text("Name;Lat[deg];lon [deg];UTC\nA;13,5°N;80,25 E;2026-01-01T00:00:10Z\nB;34,5 S;58,5° W;\n")
    targets, epoch = load_targets(path, None)
    assert targets == [(13.5, 80.25, 0.0, "A (line 2)"), (-34.5, -58.5, None, "B (line 3)")]
    assert epoch == datetime(2026, 1, 1, 0, 0, 10, tzinfo=UTC)
    path.write_text("lat,lon\n95,10\n")
    with pytest.raises(sb.InputError, match="line 2: a latitude of 95"):
        load_targets(path, None)


@pytest.mark.parametrize("method", ["ptr", "eigenaxis"])
def test_a_trajectory_reads_back_to_the_bit(tmp_path, method):
    written = sb.solve(sb.Slew.about((1, 2, 3), angle_deg=170), method).trajectory
    sb.save_trajectory(written, tmp_path / "slew.csv")
    assert (tmp_path / "slew.csv").read_text().startswith("t,qx,qy,qz,qw,wx,wy,wz,r1,r2,r3,r4,u1,u2,u3,u4\n")
    found = sb.load_trajectory(tmp_path / "slew.csv")
    for name in ("times", "torques", "rates", "momenta"):
        assert np.array_equal(getattr(found, name), getattr(written, name))
    assert found.attitudes == pytest.approx(written.attitudes, abs=1e-7)
