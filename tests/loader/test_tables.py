"""One small table, saved in many ways, must always give the same detections."""

import gzip
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fireledger import InputError
from fireledger.loader import recognise
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import dates, tables
from fireledger.settings.options import LoadOptions

PLAIN = (
    "latitude,longitude,acq_date,acq_time,satellite,frp\n"
    "62.125,129.5,2019-07-03,0005,Terra,1234.5\n"
    "66.25,-179.75,2019-07-21,2130,Aqua,\n"
)
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")


def read(path, **options):
    file = InputFile(path, str(path), LoadOptions(**options))
    return np.concatenate([part.rows for part in recognise.read(file).parts])


def with_dates(first, second):
    return PLAIN.replace("2019-07-03", first).replace("2019-07-21", second)


def assert_plain(rows):
    assert rows[["lat", "lon"]].tolist() == [(62.125, 129.5), (66.25, -179.75)]
    assert rows["time"].tolist() == [datetime(2019, 7, 3, 0, 5), datetime(2019, 7, 21, 21, 30)]
    np.testing.assert_equal(rows["power_mw"], [1234.5, np.nan])


SAVED = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "windows lines": PLAIN.replace("\n", "\r\n").encode(),
    "old mac lines": PLAIN.replace("\n", "\r").encode(),
    "no last newline": PLAIN.rstrip().encode(),
    "decimal commas": SEMICOLONS.encode(),
    "grouped digits": SEMICOLONS.replace("1234", "1.234").encode(),
    "quoted thousands": PLAIN.replace("1234.5", '"1,234.5"').encode(),
    "excel's separator line": ("sep=;\n" + SEMICOLONS).encode(),
    "title in a code page": ("Пожары, 2019\n\n" + PLAIN).encode("cp1251"),
    "capitals and spaces": PLAIN.replace(
        "latitude,longitude,acq_date", " Latitude , LONGITUDE,Acq Date"
    ).encode(),
    "empty rows": (PLAIN.replace("5\n", "5\n\n,,,,,\n") + ",,,,,\n\n").encode(),
    "two files joined": PLAIN.replace("5\n", "5\n" + PLAIN.splitlines()[0] + "\n").encode(),
    "separator at line ends": PLAIN.replace("\n", ",\n").encode(),
    "day first": with_dates("03/07/2019", "21/07/2019").encode(),
    "month first": with_dates("7/3/19", "7/21/19").encode(),
    "month names": with_dates("3-Jul-2019", "21 July 2019").encode(),
    "excel's day numbers": with_dates("43649", "43667").encode(),
    "time without zeros": PLAIN.replace("0005", "5").encode(),
    "time with a colon": PLAIN.replace("0005", "00:05").replace("2130", "9:30 PM").encode(),
    "longitude to 360": PLAIN.replace("-179.75", "180.25").encode(),
    "typographic minus": PLAIN.replace("-179", "−179").replace("Aqua,", "Aqua,N/A").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_text_as_people_save_it(tmp_path, how):
    (tmp_path / "fires.csv").write_bytes(SAVED[how])
    assert_plain(read(tmp_path / "fires.csv"))


def test_a_workbook_with_typed_cells_on_its_second_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("fires")
    sheet.append(["Fires in 2019"])
    sheet.append(PLAIN.splitlines()[0].split(","))
    sheet.append([62.125, 129.5, date(2019, 7, 3), 5, "Terra", 1234.5])
    sheet.append([66.25, -179.75, datetime(2019, 7, 21), 2130, "Aqua", None])
    book.save(tmp_path / "fires.xlsx")
    assert_plain(read(tmp_path / "fires.xlsx"))


def test_compressed_copies_are_one_file(ledger, tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(PLAIN.encode()))
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("../fires/b.csv", PLAIN)
        archive.writestr("Readme.txt", "About these fires")
        archive.writestr("__MACOSX/._b.csv", "\0\5")
    files = ledger.load([tmp_path / "a.csv.gz", tmp_path / "b.zip"])
    assert files["status"].tolist() == ["loaded", "unchanged"]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_daily_text_file_without_a_header_puts_the_month_first(tmp_path, separator):
    line = "62.1,130.2,319.9,1.6,1.2,03/04/2011,0035,T,0,5.0,301.3,27.8"
    (tmp_path / "f.txt").write_text(line.replace(",", separator))
    rows = read(tmp_path / "f.txt")
    assert rows[["lat", "time"]].tolist() == [(62.1, datetime(2011, 3, 4, 0, 35))]


def test_a_time_zone_can_change_the_utc_day(tmp_path):
    (tmp_path / "f.csv").write_text("lat,lon,datetime\n62,130,2019-07-03T05:00:00+09:00\n")
    assert read(tmp_path / "f.csv")["time"].tolist() == [datetime(2019, 7, 2, 20)]


def test_an_ambiguous_date_needs_the_option(tmp_path):
    (tmp_path / "f.csv").write_text("lat,lon,date\n62,130,01/02/2019\n")
    with pytest.raises(InputError, match=r"line 2.*01/02/2019.*--date-order"):
        read(tmp_path / "f.csv")
    assert read(tmp_path / "f.csv", date_order="dmy")["time"].tolist() == [datetime(2019, 2, 1)]
    assert read(tmp_path / "f.csv", date_order="mdy")["time"].tolist() == [datetime(2019, 1, 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            PLAIN.replace("66.25", "96.25"),
            "line 3, column latitude: '96.25' is not between -90 and 90",
        ),
        (PLAIN.replace("66.25", "north"), "line 3, column latitude: 'north' is not a number"),
        (PLAIN.replace("66.25", "#DIV/0!"), "line 3, column latitude: '#DIV/0!' is not a number"),
        (PLAIN.replace("66.25", ""), "line 3, column latitude: '' is missing"),
        (PLAIN.replace("07-21", "02-30"), "line 3, column acqdate: '2019-02-30' is not a date"),
        (PLAIN.replace("07-21", "21-07"), "line 3, column acqdate: '2019-21-07' is not a date"),
        (PLAIN.replace("2130", "2170"), "line 3, column acqtime: '2170' is not a time"),
        (PLAIN.replace("1234.5", '"1,234"'), "decimal comma or a thousands separator"),
        (PLAIN[:-12], "line 3 has 3 fields where the header has 6"),
        ("lat,lon,date\n62,130,2019-07-1", "line 2.*cut short"),
        ("lat,lat,lon,date\n1,2,3,2019-07-01", "two columns are called lat"),
        ("a,b\n1,2\n", "no column for latitude or longitude or date. It has: a, b"),
    ],
)
def test_faults_are_named_with_their_place(tmp_path, text, message):
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "f.csv")


def test_a_short_line_far_down_is_named_by_its_number(tmp_path):
    header, row, *_ = PLAIN.splitlines()
    (tmp_path / "f.csv").write_text("\n".join([header, *[row] * 4500, "1,2"]))
    with pytest.raises(InputError, match="line 4502 has 2 fields"):
        read(tmp_path / "f.csv")


def test_a_fault_in_a_later_chunk_stores_nothing(ledger, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 2)
    (tmp_path / "f.csv").write_text(PLAIN + "\n\n1,2,never,0,T,1\n")
    with pytest.raises(InputError, match=r"f\.csv: line 6"):
        ledger.load(tmp_path / "f.csv")
    assert ledger.sql("SELECT 1 FROM fire.files UNION SELECT 1 FROM fire.detections").empty


@given(
    st.dates(date(2000, 1, 1), date(2060, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y%j", "%d.%m.%Y", "%d/%m/%y", "%d %b %Y", "%B %d, %Y"]
    ),
)
def test_dates_come_back_from_any_spelling(day, spelling):
    assert dates.parse_date(day.strftime(spelling), "dmy")[0].date() == day


@given(st.text("0123456789-/.: TZJanpm+", max_size=20))
def test_any_text_is_a_date_or_a_clear_refusal(text):
    try:
        assert 1970 <= dates.parse_date(text, None)[0].year <= 2099
    except ValueError as error:
        assert str(error).startswith(("is ", "could be"))


@pytest.mark.parametrize("text", ["25:00 pm", "24:00 pm", "13:00 am", "24:00 am", "0.999999"])
def test_a_time_that_no_day_has_is_refused(text):
    with pytest.raises(ValueError, match="is not a time of day"):
        dates.parse_clock(text)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("12:00 am", 0),
        ("0:01 am", 60),
        ("12:00 pm", 43_200),
        ("1:00 pm", 46_800),
        ("13:00 pm", 46_800),
        ("0,5", 43_200),
        ("0.999988", 86_399),
    ],
)
def test_times_at_the_ends_of_each_half_of_the_day(text, seconds):
    assert dates.parse_clock(text) == seconds
