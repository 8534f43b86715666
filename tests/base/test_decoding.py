import pytest

from basket_core.base import decoding
from basket_core.base.decoding import decode

WESTERN = [
    "Mélanome",
    "Côlon,Rénal",
    "Hülle–Größe",
    "päätös",
    "µg °C ± ½",
    "“Sein”",
    "Pulmão,Coração",
    "É",
    "Ösophagus\xa0",
    "Œsophage été",
    "öö",
    "§§",
]
OTHERS = {
    "cp932": ["肺がん,乳がん", "胃癌", "メラノーマ", "頭頸部,食道,膵臓", "ｺﾎｰﾄ1,大腸癌"],
    "gbk": ["肺癌,胃癌", "黑色素瘤", "非小细胞肺癌,结直肠", "队列一,队列二,其他"],
    "cp950": ["肺癌,乳癌", "黑色素瘤,大腸癌"],
    "cp949": ["폐암,위암", "흑색종", "코호트 가,코호트 나"],
    "cp1251": ["Лёгкое", "Рак желудка,Меланома", "почка,печень", "Кожа"],
    "koi8-r": ["Рак желудка,Меланома"],
    "cp866": ["Рак желудка,Меланома"],
}


@pytest.mark.parametrize(
    ("text", "page"),
    [*((text, "cp1252") for text in WESTERN), *((text, page) for page in OTHERS for text in OTHERS[page])],
)
def test_a_few_names_are_enough_to_tell_the_code_page(text, page):
    whole = f"basket,n\n{text},3\n"
    assert decode(whole.encode(page))[0] == whole


@pytest.mark.parametrize("block", range(1, 8))
def test_a_text_decodes_the_same_wherever_its_blocks_end(monkeypatch, block):
    monkeypatch.setattr(decoding, "_BLOCK", block)
    assert decode("n,Рак желудка,1".encode("cp1251")) == ("n,Рак желудка,1", "cp1251")
    assert (
        decode("Mélanome,".encode() + "Côlon,Rénal–Sein".encode("cp1252"))[0] == "Mélanome,Côlon,Rénal–Sein"
    )


@pytest.mark.parametrize(("length", "count"), [(5_000_000, 1), (10_000, 500)])
def test_the_code_page_is_guessed_from_a_part_of_enormous_words(monkeypatch, length, count):
    examined = []
    monkeypatch.setattr(decoding, "_looks_western", lambda words: examined.extend(words) or True)
    decoding.code_page(b"M\xe9lanome," + b",".join(b"\xe0" * (length + extra) for extra in range(count)))
    assert 0 < sum(map(len, examined)) < 2_000_000
