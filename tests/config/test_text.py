import pytest

from mirab.config.errors import BadInputError
from mirab.config.text import read_text


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file.csv").write_bytes(content)
        return tmp_path / "file.csv"

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gbk"]
)
def test_chinese_is_read_in_whichever_encoding_it_was_saved(saved, encoding):
    text = "date,最高气温(℃),outlet\n2023-05-02,21.5,一斗\n"
    assert read_text(saved(text.replace("\n", "\r\n").encode(encoding))) == text


@pytest.mark.parametrize(
    "text", ["Tmax (°C)", "Größe,Müller", "ESTAÇÃO", "Pääskylä", "m³/s,5 €", "Créé à"]
)
def test_western_text_is_not_taken_for_chinese(saved, text):
    assert read_text(saved(text.encode("cp1252"))) == text


@pytest.mark.parametrize(
    "second_line",
    ["Северное".encode("cp1251"), "Müller Tâlî ".encode() + b"\xe9", b"a\0b" + b"c" * 40],
    ids=["another code page", "a stray byte", "not text"],
)
def test_what_would_be_garbled_is_refused_with_its_line(saved, second_line):
    with pytest.raises(BadInputError, match=r"file.csv, line 2: .* save the file as UTF-8"):
        read_text(saved(b"outlet\n" + second_line))


def test_a_file_past_the_limit_is_refused(saved):
    with pytest.raises(BadInputError, match="over the limit of 10 MB"):
        read_text(saved(b"1" * 10_000_001))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(BadInputError, match=r"nowhere.csv cannot be read: No such file"):
        read_text(tmp_path / "nowhere.csv")
