import codecs

import pandas as pd
import pytest

from neurotide import InputError
from neurotide.eeg.tables import find_column, read_table
from neurotide.eeg.text import read_text

CLEAN = "participant,file,score,age\nJörg,a.edf,9.75,21\n007,b.edf,1250.5,\nZoë,c.edf,-0.5,30\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".5", ",5").replace(".75", ",75")
REQUIRED = ("participant", "file")

SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal commas": EUROPEAN.encode(),
    "thousands": EUROPEAN.replace("1250", "1.250").encode(),
    "sep line": f"sep=;\n{EUROPEAN}".encode(),
    "title": f"Study 3, spring, room 2, all\n,,,\n{CLEAN}".encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n").encode(),
    "case and spaces": CLEAN.replace("participant,file", " Participant , FILE").encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "units and totals": CLEAN.replace("age\n", "age\n,,(points),(years)\n").encode()
    + b"Total,,1,2",
    "one pasted byte": CLEAN.encode().replace("ë".encode(), b"\xeb"),
    "quoted commas": CLEAN.replace("9.75", '"9,75"').replace("-0.5", '"-0,5"').encode(),
}


def table_of(tmp_path, content, required=REQUIRED):
    path = tmp_path / "cohort.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, required)


@pytest.mark.parametrize("way", SAVED)
def test_any_way_of_saving_gives_the_same_table(tmp_path, way):
    expected = pd.DataFrame(
        {
            "participant": ["Jörg", "007", "Zoë"],
            "file": ["a.edf", "b.edf", "c.edf"],
            "score": [9.75, 1250.5, -0.5],
            "age": [21, None, 30],
        }
    )
    pd.testing.assert_frame_equal(table_of(tmp_path, SAVED[way]), expected)


def test_leading_zeros_and_line_numbers_are_kept(tmp_path):
    table = table_of(tmp_path, "Title\n\nid,n\n01,1\n\n02,2\n", required=())
    assert table.to_dict("list") == {"id": ["01", "02"], "n": [1, 2]}
    assert table.attrs["lines"] == [4, 6]
    assert find_column(table, "ID") == "id"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("participant,files\na,b\n", 'no column "file". Did you mean "files"'),
        ("participant,file,iq\na,b,1,5\n", "Line 2 has 4 cells"),
        ("participant\tfile\tiq\na\tb\t1,234\n", 'Line 2: "1,234" could be 1234 or 1.234'),
        ("participant,file,File\na,b,c\n", "Two columns"),
        ('participant,file\n"a,b\nc,d\n', "Line 2 opens a quote"),
        ("participant,file\nФилипп,a\n".encode("cp1251"), r"code page .*\(line 2\)"),
        (b"PK\x03\x04....", "workbook"),
        (b"\x00\x01\x02\x00\x00\x00\x05", "binary"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table_of(tmp_path, content)


def test_text_files_that_cannot_be_read(tmp_path):
    (tmp_path / "notes.txt").write_text("x" * 100)
    for path, message in [
        (tmp_path / "note.txt", 'Did you mean "notes.txt"'),
        (tmp_path, "is a folder"),
        (tmp_path / "notes.txt", "larger than the limit of 99 bytes"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path, max_bytes=99)


def test_a_guessed_code_page_is_announced(tmp_path, caplog):
    (tmp_path / "a.txt").write_bytes("a\nµV".encode("cp1252"))
    assert read_text(tmp_path / "a.txt") == "a\nµV"
    assert "line 2" in caplog.text
