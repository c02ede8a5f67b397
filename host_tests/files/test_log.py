import math

import numpy as np
import pytest

from offline_tool.errors import InputError
from offline_tool.files.log import open_log
from offline_tool.files.log_columns import distance_column
from offline_tool.files.powers import LEAK, LINK, GainColumn

POWERS = [-61.5, -58, -70.25]


def lines(form, header=""):
    return header + "".join(form.format(n + 1, power) + "\n" for n, power in enumerate(POWERS))


def decimal_commas(text):
    return text.replace(".", ",")


FORMS = {
    "a column among many": lines(
        "CSI,11:22:33:44:55:66,{1},-98,{0},[3 -4 5 -6]", "type,mac,rssi,noise_floor,n,data\n"
    ),
    "beside moving means": lines("phone b,{1},-60.1,-60.2", "device,rss,mRSS10,mRSS100\n"),
    "beside the power sent": lines("-12,{1},-15", "tx_power,rx_power,snr\n"),
    "an unknown name": lines("{0},{1}", "Nr,Pegel\n"),
    "no header": lines("{0},{1}"),
    "no header, tabs and unused columns": lines("{0}\t{1}\t0\t0"),
    "no header, aligned": lines("  {0}   {1} "),
    "no header, times": lines("2025-03-01 12:00:0{0},{1}"),
    "no header, a title": lines("{0},{1}", "Walk through the lab\n"),
    "one column": lines("{1}"),
    "one column with a header": lines("{1}", "RSSI (dBm)\n"),
    "one column with units": lines("{1} dBm", "Received power\n"),
    "one column with decimal commas": decimal_commas(lines("{1}")),
    "one column, all with decimal commas": decimal_commas(lines("{1:.2f}", "rssi\n")),
    "one column with commas after it": lines("{1},", "rssi,\n"),
    "a table with a label in a cell": lines("aa,{1},txpower: -12", "mac,rssi,info\n"),
    "one quoted column": decimal_commas(lines('"{1:.2f}"')),
    "units in the header": lines("{0},{1}", "Time [s],RSSI [dBm]\n"),
    "units in a header with spaces": lines("{0} {1}", "time (s) RSSI (dBm)\n"),
    "semicolons": decimal_commas(lines("{0}.5;{1}", "t;rssi\n")),
    "spaces and decimal commas": decimal_commas(lines("{0}.5 {1}", "t rssi\n")),
    "a title and a comment": lines("{0},{1}", "Run,7\n\n# tx: -10 dBm\nt,rssi\n"),
    "savetxt": lines("{0:.3e} {1:.18e}", "# t,rssi\n"),
    "a pandas index": lines("{0},{1}", ",rssi\n"),
    "quotes": lines('"{0}","{1}"', '"t","rssi"\n'),
    "CR CR LF": lines("{0},{1}", "t,rssi\n").replace("\n", "\r\r\n"),
    "a label": lines("RSSI: {1} dBm"),
    "a monitor's time stamps": lines("12:00:0{0}.123 -> RSSI: {1}, SNR: -3.5"),
    "a plotter": lines("n:{0},rssi:{1},snr:7"),
    "assignments": lines("I (12{0}) app: mac=aa:bb:cc:11:22:33 msg=hi{0} rssi={1}dBm"),
    "a sentence": lines("Received packet 'hello {0}' with RSSI {1}"),
    "a label in brackets": lines("signal strength (RSSI):{1} dBm"),
    "a label with its unit": lines("Signal level [dBm] = {1}"),
    "JSON lines": lines('{{"n": {0}, "rssi": {1}}}'),
    "a label and a decimal comma": decimal_commas(lines("RSSI: {1} dBm")),
}


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def opened(tmp_path, warnings):
    def opened(text, encoding="utf-8"):
        path = tmp_path / "log.txt"
        path.write_bytes(text.encode(encoding))
        return open_log(path, warnings.append)

    return opened


@pytest.fixture
def read(opened):
    def read(text, column=None, kind=LINK, noise_dbm=None, encoding="utf-8"):
        with opened(text, encoding) as log:
            source = GainColumn.find(log, kind, column, 0, noise_dbm)
            blocks = [source.gains_db(block[0]) for block in log.read([source.column], 2)]
        return np.concatenate(blocks).tolist()

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_a_log_as_people_have_it_gives_its_powers(read, warnings, form, encoding):
    assert read(FORMS[form], encoding=encoding) == POWERS
    assert warnings == []


def test_readings_that_mean_not_measured_keep_their_place_and_are_counted(read, warnings):
    gains = read("t,rssi\n1,-60\n2,\n3,0\n4,127\n5,NA\n6,-999\n7,-61\n")
    np.testing.assert_equal(gains, [-60, *[math.nan] * 5, -61])
    assert len(warnings) == 1
    assert '5 readings of rssi taken as "not measured"' in warnings[0]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (lines("[radio] RSSI:\t{1} dBm\n[radio] SNR:\t-2 dB", "rst:0x1 (POWERON)\n"), "4 lines"),
        (lines("{0},{1}\nwifi: state changed", "t,rssi\n"), "3 lines"),
        ("-61.5\nrebooting\n-58\n-70.25\n", "1 line"),
        (lines("{0},{1}", "t,rssi\n") + "Total,-189.75\n", "1 line"),
        (lines("RSSI: {1}", "\0\xe0 ets Jan 8 2013, boot mode\n"), "1 line"),
    ],
)
def test_messages_among_the_readings_are_skipped_in_one_warning(read, warnings, text, count):
    assert read(text) == POWERS
    assert len(warnings) == 1
    assert f"{count} without a reading skipped (the first is line" in warnings[0]


def test_a_capture_that_begins_before_its_header_loses_no_row(read):
    assert read("-61.5,-98\nrssi,noise\n-58,-98\n-70.25,-98\n") == POWERS


@pytest.mark.parametrize("column", ["ED RSSI (dBm)", "ed_rssi_dbm", "ED RSSI", "ed", 2, "2"])
def test_a_column_is_chosen_by_name_or_by_number(read, column):
    assert read(lines("-100,{1}", "GW RSSI (dBm),ED RSSI (dBm)\n"), column) == POWERS


def test_the_link_and_the_leak_each_find_their_own_column(read):
    text = lines("{1},-90", "rssi,leak_rssi\n")
    assert (read(text), read(text, kind=LEAK)) == (POWERS, [-90] * 3)


def test_noise_is_taken_off_as_a_power(read, warnings):
    assert read("-86.9897\n-91\n", noise_dbm=-90) == pytest.approx([-90, -120])
    assert "1 reading of column 1 at or under --noise-dbm" in warnings[0]


def test_commas_that_may_be_decimal_marks_are_not_guessed_in_silence(read, warnings):
    assert read("-61,5\n-58,0\n") == [-61, -58]
    assert "decimal marks" in warnings[0]


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        (lines("-100,{1}", "GW RSSI,ED RSSI\n"), None, r"1 \(GW RSSI\), 2 \(ED RSSI\).*--rssi"),
        (lines("{0}\t{1}\t0\t-50"), None, r"2 \(starts with -61.5\), 4 \(starts with -50\)"),
        (lines("gw rssi={1} ed rssi=-50"), None, r"1 \(gw rssi\), 2 \(ed rssi\)"),
        (lines("{0},{1}", "t,rssi\n"), "power", r"no column 'power'.*1 \(t\), 2 \(rssi\)"),
        (lines("{0},{1}"), 3, "no column 3"),
        (lines("{1},0", "gamma_ab_db,gamma_bb_db\n"), None, "no column looks like"),
        ("t,RSSI (mW)\n1,0.001\n", None, "not in dBm"),
        (decimal_commas(lines("{0},{1}", "t,rssi\n")), None, "line 2: the row has 3 cells"),
        (lines("RSSI: {1} RSSI: -50"), None, "2 columns could be"),
        ("\x7fELF\x02\x01\x01\0\0\0\x03\x01>", None, "it is binary"),
        ("", None, "is empty"),
        ("t,rssi\n", None, "has no readings"),
    ],
)
def test_a_log_that_is_not_plain_is_refused_with_its_cause(read, text, column, cause):
    with pytest.raises(InputError, match=f"log.txt.*{cause}"):
        read(text, column)


@pytest.mark.parametrize(
    ("text", "index", "unit"),
    [
        (lines("7,{1},{0}", "elapsed,rss,dist\n"), 2, ""),
        (lines("{0},{1}", "Distance (ft),rssi\n"), 0, "ft"),
        (lines("{0},{1}", "meters,rssi\n"), 0, "m"),
        (lines("{0}\t{1}\t0"), 0, ""),
        (lines("{0}\t{1}", "Survey\t\nSite:\tlab\n"), 0, ""),
        (lines("rssi: {1} dBm, distance: {0} cm"), 1, "cm"),
    ],
)
def test_the_distance_is_found_with_its_unit(opened, text, index, unit):
    with opened(text) as log:
        column = distance_column(log.columns, "--distance")
        assert (column.index, column.unit) == (index, unit)
        assert next(log.read([column])).tolist() == [[1, 2, 3]]


def test_a_column_of_times_is_not_taken_for_the_distance(opened):
    with opened(lines("{0},{1}", "time,rssi\n")) as log, pytest.raises(InputError, match="no col"):
        distance_column(log.columns, "--distance")
