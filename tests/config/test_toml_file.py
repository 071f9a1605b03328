import pytest

from mirab.config.errors import BadInputError
from mirab.config.site import read_site

SITE = """\
[site]
id = "北田"
timezone = "Asia/Shanghai"

[[field]]
id = "north"
area_ha = 2
planted = 2027-05-01
crop = "maize"
soil = "loam"

[[field]]
id = "south"
area_ha = 1.5
planted = 2027-05-02
crop = "cotton"
soil = "clay"
quota_mm = 200

[field.irrigation]
flow_m3_h = 90
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return read_site(tmp_path / "site.toml")

    return read


@pytest.fixture
def refusal(read, tmp_path):
    def refusal(text):
        with pytest.raises(BadInputError) as caught:
            read(text)
        return str(caught.value).removeprefix(f"{tmp_path}/")

    return refusal


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_file_saved_by_notepad_is_the_same_site(read, encoding):
    assert read(SITE.replace("\n", "\r\n"), encoding) == read(SITE)


def test_spaces_pasted_from_a_web_page_do_no_harm(read):
    assert read(SITE.replace("area_ha = ", "\u3000area_ha\xa0=\xa0")) == read(SITE)


def test_a_misspelt_key_is_named_with_the_nearest_valid_one(refusal):
    assert refusal(SITE.replace("quota_mm", "qouta_mm")) == (
        'site.toml, line 18, field "south", qouta_mm: there is no such key here.'
        ' Did you mean "quota_mm"?'
    )


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("flow_m3_h", "flow", 'line 21, field "south", irrigation.flow: there is no such key here'),
        ("[site]", "[sight]", 'line 1, sight: there is no such key here. Did you mean "site"?'),
        ("area_ha = 1.5\n", "", 'line 12, field "south", area_ha: this is missing'),
        ("= 1.5", "= -1", 'line 14, field "south", area_ha: -1 is too little. Write more than 0'),
        ("= 1.5", '= "1.5 ha"', 'area_ha: "1.5 ha" is not a number'),
        ("= 1.5", "= true", "area_ha: this cannot be true or false"),
        ("= 200", "= nan", "quota_mm: nan is not a number"),
        ("quota_mm = 200", 'mode = "Auto"', '"Auto" is not a choice here. Did you mean "auto"?'),
        ("Asia/Shanghai", "Beijing", 'line 3, site.timezone: "Beijing" is not a time zone'),
        ("2027-05-02", '"2/5/2027"', '"2/5/2027" is not a date. Write it like 2027-05-03'),
        ("2027-05-02", "2027/5/2", "line 15: the date is not understood"),
        ("= 1.5", "= 1,5", "line 14: a number has a comma"),
        ("= 200", "= 200 mm", "line 18: a number is followed by text"),
        ('"clay"', "clay", "line 17: text needs quotation marks"),
        ('"clay"', "“clay”", "line 17: it has curly quotation marks"),
        ('"clay"', '"clay', "line 17: "),
        ("= 200", "= 200\nquota_mm = 100", "line 19: this key or table is given twice"),
        ("[site]", '[weather]\nfile = "C:\\data\\w.csv"\n[site]', "line 2: a backslash"),
        ("[site]", '[valve]\nid = "a"\n[site]', "head each table with [[valve]]"),
        ("[site]", "[weather.normals]\nrain_mm = [1, 2]\n[site]", "has 2 values. Give at least 12"),
    ],
)
def test_a_mistake_is_reported_with_its_place_and_its_cure(refusal, right, wrong, message):
    assert message in refusal(SITE.replace(right, wrong))


@pytest.mark.parametrize(
    "text",
    [
        '[mqtt]\nusername = "a"\npassword = 24681357',
        "[mqtt]\npassword = x24681357",
        '[mqtt]\npasword = "24681357"',
        '[mqtt]\npassword = "24681357"',
        '[mqtt]\npassword = ["24681357"]',
        '[mqtt]\npassword = { text = "24681357" }',
        'mqtt = "mqtt://a:24681357@host"',
        'notify = ["tgram://24681357/1"]',
    ],
)
def test_a_secret_is_never_repeated_in_a_message(refusal, text):
    assert "24681357" not in refusal(f"{text}\n{SITE}")


def test_secrets_come_from_a_file_or_the_environment(read, refusal, tmp_path, monkeypatch):
    (tmp_path / "secret.txt").write_text("hunter2\r\n", "utf-16")
    monkeypatch.setenv("PAGE_PASSWORD", "hunter3")
    page = SITE + "[page]\npassword = "
    assert read(page + '{ file = "secret.txt" }').page.password.get_secret_value() == "hunter2"
    assert read(page + '{ env = "PAGE_PASSWORD" }').page.password.get_secret_value() == "hunter3"
    assert "lost.txt cannot be read" in refusal(page + '{ file = "lost.txt" }')
    assert "the environment has no LOST" in refusal(page + '{ env = "LOST" }')


def test_a_path_is_beside_the_file_even_if_written_on_windows(read, tmp_path):
    site = read(SITE + "[weather]\nfile = 'data\\weather.csv'")
    assert site.weather.file == tmp_path / "data" / "weather.csv"
