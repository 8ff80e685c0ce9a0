import hashlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp import InputError
from decomp.tables import Faults, Sheet, Source, bulk, read_sheet, read_table, read_wide_table, wide

CLEAN = "Name,Size,Open\nNA,1.5,Yes\n001,,no\nCádiz,2e3,\n"
EUROPEAN = CLEAN.replace(",", ";").replace("1.5", "1,5")
FORMS = {
    "utf-8": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no last line feed": CLEAN.rstrip().encode(),
    "semicolons": EUROPEAN.encode(),
    "semicolons and points": CLEAN.replace(",", ";").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "tabs and commas": EUROPEAN.replace(";", "\t").encode(),
    "spaces and case": " NAME , size,o pen\n NA , 1.5 , YES\n001, ,N\nCádiz ,2E3,\n".encode(),
    "quotes": '"Name","Size","Open"\n"NA","1.5","Yes"\n"001","","no"\n"Cádiz",2e3,\n'.encode(),
    "empty rows": ("\n,,\n" + CLEAN.replace("\n001", "\n\n,,\n001") + ",,\n\n").encode(),
    "empty columns": ",Name,,Size,Open,\n,NA,,1.5,Yes,\n,001,,,no,\n,Cádiz,,2e3,,\n".encode(),
    "trailing delimiters": "Name,Size,Open\nNA,1.5,Yes,\n001,,no,\nCádiz,2e3,,\n".encode(),
    "reordered": "Open,Size,Name\nYes,1.5,NA\nno,,001\n,2e3,Cádiz\n".encode(),
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def test_names_with_bars_in_a_single_column_stay_whole(file):
    table = read_table(file("Node\nNigeria|Abia\nNigeria|Edo\n"), Faults())
    assert list(table.text("Node")) == ["Nigeria|Abia", "Nigeria|Edo"]


def message(faults):
    with pytest.raises(InputError) as error:
        faults.raise_if_any()
    return str(error.value)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(file, form):
    faults = Faults()
    table = read_table(file(FORMS[form]), faults, required=["Name"])
    assert table.text("Name") == ["NA", "001", "Cádiz"]
    assert table.numbers("Size").tolist() == [1.5, 0, 2000]
    assert table.flags("Open").tolist() == [True, False, False]
    assert not faults


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_wide_table(file, form):
    faults = Faults()
    table = read_wide_table(file(FORMS[form]), ["Name", "Open"], faults, skip_blank=True)
    assert table.keys.text("Name") == ["NA", "001", "Cádiz"]
    assert [values.tolist() for values in table.values.values()] == [[1.5, 0, 2000]]
    assert not faults


def test_a_fault_names_file_row_column_value_and_remedy(file):
    faults = Faults()
    read_table(file("\nName,Size\na,1\n\nb,abc\n"), faults).numbers("Size")
    assert message(faults) == (
        't.csv, row 5, column Size: "abc" is not a number. Write a number or leave the cell blank.'
    )


@pytest.mark.parametrize("cell", ["abc", "nan", "NaN", "inf", "-Infinity", "1e999", "1_000", "True", "#N/A"])
def test_what_is_no_finite_number_is_refused_by_both_readers(file, cell):
    path = file(f"Name,Size\n\na,{cell}\n")
    narrow, broad = Faults(), Faults()
    read_table(path, narrow).numbers("Size")
    read_wide_table(path, ["Name"], broad, skip_blank=True)
    assert message(narrow) == message(broad)
    assert f'row 3, column Size: "{cell}" is not a number' in message(broad)


@pytest.mark.parametrize(
    "content",
    [
        "Name;Size\na;1.000\nb;0,5\n",
        "Name;Size\na;1.000\nb;500\n",
        "Name;Size\na;1.000,5\n",
        "Name\tSize\na\t1,000\nb\t500\n",
        "Name\tSize\na\t1,000\nb\t0.5\n",
        'Name,Size\na,"1,000"\n',
    ],
)
def test_a_thousands_separator_is_never_taken_for_a_decimal_mark(file, content):
    narrow, broad = Faults(), Faults()
    read_table(file(content), narrow).numbers("Size")
    read_wide_table(file(content), ["Name"], broad)
    assert message(narrow) == message(broad)
    assert "row 2, column Size" in message(broad)
    assert "thousands separator" in message(broad)


def test_typed_columns(file):
    faults = Faults()
    table = read_table(file("Name,Count,Kind\na,2.0,dc\nb,,\n"), faults)
    assert table.whole_numbers("Count", blank=7) == [2, 7]
    assert table.choices("Kind", ["AC", "DC"], blank="AC") == ["DC", "AC"]
    assert table.numbers("Absent", blank=3).tolist() == [3, 3]
    assert "kind" in table
    assert "Absent" not in table
    assert not faults


def test_all_faults_are_raised_together(file):
    faults = Faults()
    table = read_table(file("Name,Count,Kind,Open,Share,Shaer,Idle\na,2.5,x,maybe,-1,1,\na,,,,2,,\n"), faults)
    table.unique(table.text("Name"), "Name")
    table.whole_numbers("Count", blank=None)
    table.choices("Kind", ["AC", "DC"], blank="AC")
    table.flags("Open")
    table.numbers("Share", low=0, high=1)
    table.allow_only(["Name", "Count", "Kind", "Open", "Share"])
    expected = [
        'row 3, column Name: "a" is already in row 2',
        'row 2, column Count: "2.5" is not a whole number',
        "row 3, column Count: the cell is blank",
        'row 2, column Kind: "x" is not a choice. Write one of AC, DC',
        'row 2, column Open: "maybe" is not yes or no',
        'row 2, column Share: "-1" is too small',
        'row 3, column Share: "2" is too large',
        'row 1, column Shaer: this is not a known column. Did you mean "Share"?',
    ]
    for line, part in zip(message(faults).splitlines(), expected, strict=True):
        assert part in line


def test_the_message_is_capped_and_one_column_does_not_fill_it():
    faults = Faults()
    for column in range(30):
        for row in range(100):
            faults.add("t.csv", "bad.", row=row, column=f"c{column}")
    lines = message(faults).splitlines()
    assert len(lines) == 21
    assert "column c5" in lines[15]
    assert lines[-1] == "... and 2980 more."


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "t.csv: is empty"),
        (b"\n , ,\n", "t.csv: is empty"),
        (b"PK\x03\x04\x00\x00", "t.csv: is not "),
        (b"\xff\xfeN", "t.csv: is not "),
        (b"Name,Size\n\x81\x8d,1\n", "t.csv: is not "),
        (b"Name,Size,Size\na,1,2\n", "row 1, column Size: the header has this column twice"),
        (b"Name,NAME\na,b\n", "row 1, column NAME: the header has this column twice"),
        (b"Nane,Size\na,1\n", 'row 1, column Name: the column is missing. Add it, or rename "Nane"'),
        (b"Name,Size,More\na,1,\nb,1,5,\n", "row 3: the row has 4 cells and the header has 3"),
        (b"Name,Size,More\na,1,2\nb,1", "row 3: the row has 2 cells and the header has 3"),
        (b'Name,Size,More\n"a,b",1\nc,1,2\n', "row 2: the row has 2 cells and the header has 3"),
        (b"Name,,Size\na,4,1\n", 'row 2, column 2: "4" has no header'),
        (b'Size,Name\n1,"a\n2,b\n', "row 2: a cell runs past the end of its line"),
        (b'Size,Name\n1,"a\n' + b"2,b\n" * 50_000, "row 2: a cell runs past the end of its line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_explained_by_both_readers(file, content, expected):
    narrow, broad = Faults(), Faults()
    read_table(file(content), narrow, required=["Name"])
    read_wide_table(file(content), ["Name"], broad)
    assert expected in message(narrow)
    assert expected in message(broad)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_an_unreadable_file_is_a_fault(tmp_path, name):
    faults = Faults()
    assert read_table(tmp_path / name, faults) is None
    assert "cannot be read" in message(faults)


def test_a_header_alone_is_a_table_without_rows(file):
    faults = Faults()
    assert len(read_table(file("Name,Size"), faults)) == 0
    assert read_wide_table(file("Name,Size"), ["Name"], faults).names == ["Size"]
    assert not faults


def test_a_wide_table_keeps_only_columns_with_a_value(file):
    table = read_wide_table(file("Hour,a,A,zero,blank\n1,1,,0,\n\n2,,-2,0,\n"), ["Hour"], Faults())
    assert table.names == ["a", "A", "zero", "blank"]
    assert {name: values.tolist() for name, values in table.values.items()} == {"a": [1, 0], "A": [0, -2]}
    assert table.keys.rows == [2, 4]


def test_a_blank_wide_table_is_not_parsed(file, monkeypatch):
    monkeypatch.setattr(bulk.pd, "read_csv", None)
    table = read_wide_table(file("Hour,a,b\r\n1,,\r\n2,,\r\n"), ["Hour"], Faults(), skip_blank=True)
    assert (table.names, table.values, len(table.keys)) == (["a", "b"], {}, 0)


@pytest.mark.parametrize("form", ["utf-8", "bom", "crlf", "semicolons", "tabs", "quotes", "empty rows"])
def test_a_sound_wide_table_never_takes_the_slow_path(file, monkeypatch, form):
    monkeypatch.setattr(wide, "_parse_by_cell", None)
    assert read_wide_table(file(FORMS[form]), ["Name", "Open"], Faults()).values


CELLS = st.sampled_from(
    ["", " ", "1", "-2.5", "0,5", "1e3", "1.000", ".", "x", '"', '"3"', "nan", "1 2", "+", "1e", "0x1", "\t4"]
)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(rows=st.lists(st.lists(CELLS, min_size=3, max_size=3), max_size=3), delimiter=st.sampled_from(",;\t"))
def test_the_fast_reader_agrees_with_the_plain_one(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "agree.csv"
    path.write_text("".join(delimiter.join(row) + "\n" for row in [["Key", "a", "b"], *rows]))
    narrow, broad = Faults(), Faults()
    plain = read_table(path, narrow)
    numbers = {name: plain.numbers(name) for name in "ab"}
    fast = read_wide_table(path, ["Key"], broad)
    assert len(narrow) == len(broad)
    if not narrow:
        assert (fast.keys.rows, fast.keys.text("Key")) == (plain.rows, plain.text("Key"))
        for name, values in numbers.items():
            np.testing.assert_array_equal(fast.values.get(name, np.zeros(len(plain))), values)


def test_a_digest_is_of_the_content_however_it_arrives():
    source = Source("Cá")
    source.record(b"d", "iz")
    source.notes.append("A note is not content.")
    assert source.digest == hashlib.sha256("Cádiz".encode()).hexdigest()


def test_a_note_lists_each_name_once_and_needs_one():
    source = Source()
    source.note("Left out", [])
    source.note("Left out", ["a", "a", 1, "c"], shown=2)
    assert source.notes == ["Left out: a, 1 and 1 more."]


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    rows=st.lists(
        st.lists(
            CELLS | st.sampled_from(["01", "a ", '"a"b', '"a\nb"', "NA", "\ufeff"]), min_size=2, max_size=3
        ),
        max_size=3,
    ),
    delimiter=st.sampled_from(",;\t"),
)
def test_text_in_bulk_is_text_by_rows(rows, delimiter):
    body = "".join(delimiter.join(row) + "\n" for row in rows).encode()
    sheet, faults = Sheet("file", ["a", "b"], 1, body, delimiter), Faults()
    if columns := bulk.parse_text(sheet):
        cells = map(list, zip(*(column.tolist() for column in columns), strict=True))
        assert list(enumerate(cells, 2)) == list(sheet.records(faults))
        assert not faults


def test_a_long_table_is_read_in_bulk_and_its_faults_keep_their_rows(file, monkeypatch):
    monkeypatch.setattr(Sheet, "records", None)
    table = read_table(file("Name,Size\n" + "007 ,1\n" * 5000 + "7,x\n,2\n"), faults := Faults())
    assert table.coded("Name", required=True).labels == ["007", "7", ""]
    assert np.nansum(table.numbers("Size")) == 5002
    assert [line.split(", ", 1)[1].split(":")[0] for line in faults.lines()] == [
        "row 5003, column Name",
        "row 5002, column Size",
    ]


@pytest.mark.parametrize("header", ["Generator", "Our units"])
@pytest.mark.parametrize("cell", ["Gas; unit", "Gas|unit", "Gas\tunit", '"Gas, unit"', "Generator; a"])
@pytest.mark.parametrize("first", ["Coal\n", ""])
def test_no_delimiter_is_guessed_from_the_names_of_a_list(file, header, cell, first):
    if header != "Generator" and cell.startswith("Generator"):
        cell = "Generators; a"
    faults = Faults()
    sheet = read_sheet(
        file(f"{header}\n{first}{cell}\n{cell}\n"), faults, known=["Generator"], one_column=True
    )
    assert read_table(sheet, faults).text(header) == [*first.split(), *[cell.strip('"')] * 2]
    assert not faults


def test_a_known_header_of_one_column_is_no_title(file):
    assert read_table(file("Node\na;b\nc;d\n"), Faults(), required=["Node"]).text("Node") == ["a;b", "c;d"]


@pytest.mark.parametrize("text", ["Our nodes\nNode;Remark\na;x\n", "Our nodes\nBus,Remark\na,x\n"])
def test_a_list_may_have_a_title_and_remarks(file, text):
    table = read_table(read_sheet(file(text), Faults(), known=["Node"], one_column=True), Faults())
    assert table.text(table.columns[0]) == ["a"]


@pytest.mark.parametrize(
    ("delimiter", "name"), [(",", "a|b|c|d"), (",", "a;b;c"), (";", "a,b,c"), ("|", "a;b;c")]
)
def test_names_in_a_header_do_not_outvote_its_delimiter(file, delimiter, name):
    table = read_wide_table(file(f"Time{delimiter}{name}\nt1{delimiter}5\n"), ["Time"], Faults())
    assert table.names == [name]


def test_a_name_is_no_evidence_of_the_decimal_mark(file):
    assert read_table(file("Name\tSize\nGas;1,5\t2.5\n"), Faults()).numbers("Size").tolist() == [2.5]


def test_a_changed_table_names_the_cells_of_its_file_once(file):
    faults = Faults()
    table = read_table(file("Name,Old\na,1\nb,x\n"), faults).renamed("Old", "New")
    table = table.changed({"Name": None, "Turn": ["1", "1", "2"]}, np.array([1, 0, 1]))
    assert (table.columns, table.text("New")) == (["New", "Turn"], ["x", "1", "x"])
    table.numbers("New")
    assert [line[:25] for line in faults.lines()] == ["t.csv, row 3, column Old:"]


def test_a_long_header_may_hold_a_single_bar(file):
    names = ["a|b", *(f"a name of some length {number}" for number in range(8000))]
    assert read_sheet(file(",".join(names)), Faults()).header == names
