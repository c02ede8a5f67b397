import io
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offline_tool.errors import InputError
from offline_tool.files.lines import MAX_LINE_CHARACTERS, read_lines
from offline_tool.files.table import MAX_WARNINGS_OF_A_KIND, Table, open_table
from offline_tool.files.trace import TRACE, read_gains

HEADER = "gamma_ab_db,gamma_bb_db\n"
ROWS = "-3.5,1.25\n0,-12.125\n"
CLEAN = HEADER + ROWS
GAINS = [(-3.5, 1.25), (0, -12.125)]


def savetxt(**options):
    text = io.StringIO()
    np.savetxt(text, GAINS, **options)
    return text.getvalue()


TYPED_FORMS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line ending": CLEAN.strip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "aligned with spaces": "  " + CLEAN.replace(",", " \t ").replace("\n", " \n  "),
    "padded": CLEAN.replace(",", " , "),
    "quoted decimal commas": HEADER + '"-3,5","1,25"\n"0" , "-12,125"\n',
    "a sep= line": "sep=:\n" + CLEAN.replace(",", ":"),
    "a title": "Office, 3rd floor\n\nSlots,2,\n" + CLEAN,
    "a title that names the columns": "Log of gamma_ab_db and gamma_bb_db\n" + savetxt(
        header="gamma_ab_db gamma_bb_db"
    ),
    "savetxt": savetxt(header="gamma_ab_db,gamma_bb_db", delimiter=","),
    "savetxt, commas in the header only": savetxt(header="gamma_ab_db, gamma_bb_db"),
    "savetxt, commas in the rows only": savetxt(header="gamma_ab_db gamma_bb_db", delimiter=", "),
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n"),
    "other columns, reordered": '#,gamma_bb_db,note,gamma_ab_db\n1,1.25,"a, b",-3.5\n2,-12.125,,0',
    "a pandas index": ",gamma_ab_db,gamma_bb_db\n0,-3.5,1.25\n1,0,-12.125\n",
    "delimiters at the ends of rows": HEADER + ROWS.replace("\n", ",,\n"),
    "a prettified header": " Gamma AB (dB),γ_BB [dB]\n" + ROWS,
    "unicode minus and units": HEADER + "−3.5 dB,+1.25dB\n0,−12.125\n",
    "full-width digits": CLEAN.replace("-3.5", "－３．５"),
    "copied from markdown": f"```csv\n{CLEAN}```\n",
    "a DOS end mark": CLEAN + "\x1a",
}  # fmt: skip


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(tmp_path, warnings):
    def read(data):
        path = tmp_path / "trace.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        with open_table(path, TRACE, warnings.append) as table:
            return slots_of(table)

    return read


def slots_of(table):
    blocks = read_gains(table, block_slots=3)
    return [slot for b in blocks for slot in zip(b.gamma_ab_db, b.gamma_bb_db, strict=True)]


@pytest.mark.parametrize("form", TYPED_FORMS)
def test_an_ordinary_table_gives_the_clean_gains(read, warnings, form):
    assert read(TYPED_FORMS[form]) == GAINS
    assert warnings == []


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_any_encoding_reads_the_same_across_chunks(read, encoding):
    text = "gamma_ab_db;gamma_bb_db;Büro\r\n" + "-3,5;1,25;é\r\n0;-12,125;ü\r\n" * 5000
    assert read(text.encode(encoding)) == GAINS * 5000


@pytest.mark.parametrize("cell", ["", " ", "NaN", "nan", "NA", "#N/A", "null", "-nan(ind)", "—"])
def test_a_missing_gain_keeps_its_slot_and_is_reported_with_its_line(read, warnings, cell):
    slots = read(f"Title\n{HEADER}\n{cell},2\n3,{cell}\n4\n")
    np.testing.assert_equal(slots, [(math.nan, 2), (3, math.nan), (4, math.nan)])
    assert [re.search(r"line (\d): no value for (\w+)", text).groups() for text in warnings] == [
        ("4", "gamma_ab_db"),
        ("5", "gamma_bb_db"),
        ("6", "gamma_bb_db"),
    ]


def test_infinite_gains_are_values(read, warnings):
    assert read(HEADER + "inf,-Inf\n-∞,1e999\n") == [(math.inf, -math.inf), (-math.inf, math.inf)]
    assert warnings == []


@pytest.mark.parametrize("line", ["# pause", "# 1,2", ",", '"",""', "\ufeff" + HEADER, "(dB),(dB)"])
def test_a_line_that_is_no_slot_is_skipped_aloud(read, warnings, line):
    assert read(f"{HEADER}{line}\n{ROWS}") == GAINS
    assert len(warnings) == 1
    assert "line 2: skipped" in warnings[0]


def test_a_note_may_span_lines_and_later_lines_keep_their_numbers(read, warnings):
    assert len(read('gamma_ab_db,gamma_bb_db,note\n1,2,"a\nb"\n3,,\n')) == 2
    assert "line 2: a quoted cell" in warnings[0]
    assert "line 4: no value" in warnings[1]


def test_a_flood_of_warnings_ends_in_a_count(read, warnings):
    assert len(read(HEADER + "nan,0\n" * (MAX_WARNINGS_OF_A_KIND + 7))) == len(warnings) + 6
    assert "7 more lines: no value" in warnings[-1]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "is empty"),
        (ROWS, "needs a header line with gamma_ab_db and gamma_bb_db"),
        ("Title\ngamma_ab,gamma_bb\n" + ROWS, "line 2 is 'gamma_ab,gamma_bb'"),
        (ROWS + HEADER, "line 1: a row of numbers lies above the header"),
        ("gamma_ab_db,gamma_bb_db,GAMMA_AB_DB\n", "two columns are named gamma_ab_db"),
        (HEADER + "-3,5,1,25\n", "line 2: the row has 4 cells.*decimal points"),
        ("t gamma_ab_db gamma_bb_db n\n1 2 3\n", "line 2: .*which is missing"),
        (CLEAN + "1,two\n", "line 4: gamma_bb_db: 'two' is not a number"),
        (HEADER.replace(",", ";") + "1.234,5;0\n", "line 2: gamma_ab_db"),
        (HEADER.strip() + ',n\n1,2,"a\n3,4,b\n', "line 2: a quote is never closed"),
        (HEADER.strip() + ',n\n1,2,"a\n3,4,"b\n', "line 2: a quote is never closed"),
        (b"D2DB\x01\x00", "is a blob"),
        (b"PK\x03\x04", "workbook"),
        pytest.param(CLEAN + "1" * (MAX_LINE_CHARACTERS + 1), "line 4: longer than", id="long"),
    ],
)
def test_an_ambiguous_or_broken_table_is_refused_with_its_cause(read, data, cause):
    with pytest.raises(InputError, match=f"trace.csv.*{cause}"):
        read(data)


def test_an_endless_line_is_refused_without_reading_on():
    stream = io.BytesIO(b"1" * 10_000_000)
    with pytest.raises(InputError, match="longer than"):
        next(read_lines(stream, "trace", TRACE.noun))
    assert stream.tell() < 2 * MAX_LINE_CHARACTERS


@settings(derandomize=True, deadline=None, database=None, max_examples=500)
@given(st.lists(st.lists(st.sampled_from([*"1,,.-;\t #x", "nan"]), max_size=5), max_size=8))
def test_every_line_with_content_is_a_slot_a_warning_or_an_error(lines):
    lines = ["".join(words) for words in lines]
    stream, warnings = io.BytesIO((HEADER + "\n".join(lines)).encode()), []
    try:
        slots = slots_of(Table("t", read_lines(stream, "t", TRACE.noun), TRACE, warnings.append))
    except InputError as error:
        assert str(error).startswith("t, line ")  # noqa: PT017 (either outcome is right)
    else:
        skipped = sum("skipped" in warning for warning in warnings)
        assert len(slots) + skipped == sum(bool(line.strip()) for line in lines)
