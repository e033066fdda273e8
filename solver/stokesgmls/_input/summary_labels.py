"""The words with which people and programs label a row of totals or other statistics."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Label(NamedTuple):
    statistic: str
    is_plain: bool  # hardly the name of anything else


# For each statistic: its plain labels, and those that a particle or a machine may have too.
_WORDS = {
    "sum": (
        "total totals subtotal sum sums summary totale totali totales totaux totais totaal totalt "
        "eindtotaal summe gesamt gesamtsumme gesamtergebnis insgesamt zwischensumme somme somma "
        "suma summa razem ogółem celkem součet összesen toplam yhteensä итого итог всего сумма "
        "разом σύνολο 合计 总计 合計 總計 総計 小计 小計 总和 합계 총계 ∑",
        "all overall combined ergebnis result soma som σ",
    ),
    "mean": (
        "average averages avg mean means mittelwert durchschnitt moyenne promedio gemiddelde "
        "medelvärde gennemsnit gjennomsnitt keskiarvo średnia průměr átlag ortalama среднее "
        "平均 平均值 平均値 평균",
        "ave av mittel mw media medio medel moy ø ⌀",
    ),
    "median": ("median mediane mediana mediaan медиана 中位数 中央値", ""),
    "geometric mean": ("geomean gmean", ""),
    "deviation": (
        "stdev stddev deviation standardabweichung stabw ecart desviacion desvio deviazione "
        "标准差 標準偏差",
        "sd std",
    ),
    "minimum": ("", "min minimum minimo мин минимум 最小 最小值 最小値"),
    "maximum": ("", "max maximum maximo massimo макс максимум 最大 最大值 最大値"),
    "count": ("", "count n anzahl"),
    "other": ("variance stderr", "sem se cv var range error"),
}
_FILLERS = "grand sub general generale geral all of the std standard type arithmetic dev общий"


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(
        r"[^\W\d_]+|[∑⌀]", "".join(c for c in letters if not unicodedata.combining(c))
    )


_LABELS = {
    word: Label(statistic, is_plain)
    for statistic, kinds in _WORDS.items()
    for is_plain, words in zip((True, False), kinds, strict=True)
    for word in _words(words)
}
_IGNORED = frozenset(_words(_FILLERS))


@lru_cache(maxsize=4096)
def summary_label(text: str) -> Label | None:
    """What a cell such as 'Grand total', 'Mean (n = 3)' or 'alpha Total' would announce."""
    if len(text) > 60:
        return None
    words = _words(re.sub(r"(?<=\S)\s*\(.*\)", "", text))
    known = [word for word in words if word in _LABELS]
    if not known:
        return None
    word = max(known, key=lambda word: _LABELS[word].is_plain)
    statistic, is_plain = _LABELS[word]
    is_alone = not re.search(r"\w[-_]?\d", text) and {*words} <= {word, *_IGNORED}
    return Label(statistic, is_plain and is_alone) if is_plain or is_alone else None
