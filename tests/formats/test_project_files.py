"""Project files as people save and type them."""

import codecs

import pytest
from formats.cad_samples import BOX, obj, write

import asap

TEXT = """\
format: asap-project
version: 1
input: Getriebe für Prüfung
friction: 0,5
masses:
  no: 1e-3
  007: 0,25
fixed: no
before:
  - [007, 7]
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "Getriebe für Prüfung").mkdir()
    for number, name in enumerate(["no", "007", "7"]):
        write(tmp_path / f"Getriebe für Prüfung/{name}.obj", obj(BOX + 10 * number))
    return lambda content: asap.read_assembly(write(tmp_path / "Projekt.YML", content)).rules


@pytest.mark.parametrize(
    ("mark", "encoding", "newline"),
    [
        (b"", "utf-8", "\n"),
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\n"),
        (b"", "cp1252", "\r\n"),
    ],
)
def test_numbers_and_names_mean_what_was_typed_however_it_is_saved(read, mark, encoding, newline):
    rules = read(mark + TEXT.replace("\n", newline).encode(encoding))
    assert (rules.friction, rules.masses) == (0.5, {"no": 0.001, "007": 0.25})
    assert (rules.fixed, rules.before) == (["no"], [("007", "7")])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("friction: ", "friction:\u00a0", "line 4: .* no-break space"),
        ("1e-3", "1,000", r"masses.no: 1,000 could be 1000 or 1\.000"),
        ("  no: 1e-3\n  007: 0,25", "  {no: 1e-3, 007: 0,25}", "line 6: inside { }, write decimals with a point"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_cause(read, old, new, words):
    with pytest.raises(asap.InputError, match=words):
        read(TEXT.replace(old, new).encode())
