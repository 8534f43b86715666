import pytest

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
