# ruff: noqa: RUF001, RUF002 - Russian words are meant to be in Russian letters.
"""The words of planners' headings in English, Russian and German.

Words are in lower case, with ä, ö, ü as a, o, u (or ae, oe, ue) and ё as е. Each is a regular expression in which
`*` stands for any letters, for Russian endings and German compounds.
"""

import re
import unicodedata
from difflib import get_close_matches
from functools import lru_cache

from taktline.tables import languages

STATIONS_BAND = "Times at the stations in line order"
ATTRIBUTES_BAND = "Attributes"

TIME_UNITS = {
    word: unit
    for unit, words in {
        "ms": "ms msec millisecond milliseconds millisekunden мс",
        "s": "s sec secs second seconds sek sekunde sekunden с сек секунд секунда секунды секундах",
        "min": "min mins minute minutes minuten мин минут минута минуты минутах",
        "h": "h hr hrs hour hours std stunde stunden ч час часа часов часы часах нч",
    }.items()
    for word in words.split()
}
SECONDS = {"ms": "0.001", "s": "1", "min": "60", "h": "3600"}
FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
"""Turns the wide letters and digits of East Asian keyboards into ASCII."""
PIECES = frozenset(["pcs", "pc", "pieces", "units", "ea", "stk", "st", "stck", "stück", "stuck", "шт", "штук", "ед"])

# A word has every kind that lists it: "Taktzeit" is both takt and time.
_WORDS = {
    "base": "base basis basismenge bezugsmenge базов* нормирования",
    "setup": "setup* changeover* (um)?rue?st(en|zeit*|dauer|aufwand|gruppe) tr наладк* переналадк* тпз подготовительно",
    "delay": """queue queue?ing wait waiting idle move transfer transit transport* lead teardown downtime
        wartezeit liegezeit durchlaufzeit lieferzeit ожидан* простой простоя перемещен* транспорт*""",
    "quantity": """qty qnty qt quantity quantities quant demand pcs pieces *menge anzahl anz *stuckzahl *stueckzahl
        stuck stueck stk stck (?!zeit)*bedarf losgrosse losgroesse количеств* колво кол колич шт штук потребность
        тираж""",
    "lot": """lot batch plan planned ordered orders required output count units amount volume repeats copies los soll
        nos forecast backlog remaining outstanding offen rue?ckstand prognose
        парти* план программа выпуск* объем число прогноз осталось""",
    "due": "due deadline duedate *termin fallig* faellig* *frist lieferdatum срок* дедлайн",
    "delivery": """delivery ship shipping need needed required promised finish completion lieferung fertig отгрузк*
        сдач* поставк* готовност* окончани*""",
    "date": "date *datum дата",
    "start": "start (eck)?start(termin|datum|zeit) release begin beginn начал* запуск*",
    "period": """year month quarter weeks? wk cw days? shifts? daily weekly jahr monat quartal wochen? kw tage?
        *schicht год месяц квартал недел* день дни дней смен*""",
    "calendar": """mon tue wed thu fri (mon|tues|wednes|thurs|fri)day (mon|diens|donners|frei)tag mittwoch
        пн вт ср чт пт понедельник вторник среда четверг пятница
        jan(uary?)? feb(ruary?)? mar(ch|z)? apr(il)? ma[yi] jun[ei]? jul[yi]? aug(ust)? sep(t|tember)? o[ck]t(ober)?
        nov(ember)? de[cz](ember)? янв(арь)? фев(раль)? март? апр(ель)? май июнь? июль? авг(уст)? сен(тябрь)?
        окт(ябрь)? ноя(брь)? дек(абрь)?""",
    "family": """family families *familie group (produkt|artikel|waren|material|teile|rue?st)?gruppe
        семейств* групп*""",
    "takt": "takt tact taktzeit cycle ct zykluszeit такт такта цикл цикла ритм",
    "total": """total totals tot subtotal sum overall *summe gesamt* insgesamt *ergebnis итог* всего сумм* общ(ее|ая|ий)
        подытог smv content workload arbeitsinhalt трудоемк*""",
    "statistic": """average avg mean median max maximum minimum longest bottleneck stdev weighted wtd
        durchschnitt* mittel mittelw mittelwert gewichtet* engpass средн(ее|яя|ий|ем) средневзв* макс максим* миним*""",
    "time": """time times duration runtime (?!hoch)*zeit *zeiten zeitbedarf *dauer te vorgabe* врем* длительн* трудоемк*
        норма тшт""",
    "station": """station stations stn workstation* workcenter* workcentre* workplace center centre ctr cntr wc resource
        machine cell workcell *station stationen stations* arbeitsplatz* arbpl* platz maschine ressource zelle
        пост поста посту посты постов постах постам станци* центр центра рц рм место места участ* ячейка""",
    "operation": """operation operations op oper opno activity task process *vorgang vorgangs* vrg arbeitsgang*
        ag afo avo операци* оп""",
    "step": "step stage seq sequence *schritt *folge шаг* этап* порядок порядков* последовательност* очередност*",
    "product": """product products item items model models sku part article material job productid itemid itemno partno
        partnumber pn produkt produkte artikel modell erzeugnis teil baugruppe matnr artnr produktname artikelname
        (produkt|artikel|material|teile|sach)(nr|nummer) издели* продукт* продукци* модел* номенклатур* детал* товар*
        материал* артикул*""",
    "code": "id code key ref reference sku (product|item)id kennung код шифр обозначение артикул",
    "number": "no *nr num number *nummer (item|part|op)no n pos position index idx row lfd zeile номер* пп позици*",
    "name": "name title designation *bezeichnung benennung наименовани* названи*",
    "type": "type variant typ variante тип вариант исполнение",
    "order": "order wo po *auftrag auftrags(nr|nummer) bestellung заказ заказа",
    "unit": "unit uom (zeit|mengen|mass|vorgabe|basismengen)?einheit einh me eh ze еи ед единиц* изм измерения",
    "note": """description desc descr comment comments note notes remark remarks *beschreibung bemerkung* kommentar*
        *text notiz* hinweis* anmerkung* описани* примечани* комментари*""",
    "money": """price prices cost costs revenue margin profit *preis *kosten wert warenwert umsatz kostenstelle marge
        цена цены *стоимость затраты выручка прибыль расценка""",
    "attribute": """value rate weight mass length width height depth size dimensions diameter priority prio rank stock
        inventory customer client status colour color revision rev version plant site operators workers headcount crew
        staff people persons efficiency utilization utilisation oee yield scrap share percent mix ean gtin barcode
        serial drawing voltage power category class series capacity uph jph pph fpy done completed produced actual
        *gewicht masse lange laenge breite hohe hoehe tiefe grosse groesse abmessung* durchmesser prioritat prioritaet
        *bestand kunde* farbe werk werker mitarbeiter personal auslastung anteil ausschuss zeichnung* leistung kategorie
        klasse baureihe kapazitat kapazitaet ist erledigt
        вес веса масса массы длина ширина высота глубина размер размер(ы|ов) габарит* диаметр приоритет остаток запас
        заказчик клиент статус цвет версия цех рабочих рабочие численность разряд доля процент коэффициент коэф чертеж*
        мощность категория класс серия факт выполнено изготовлено
        speed *geschwindigkeit скорость throughput durchsatz ausbringung выработк* производительност*""",
    "line": "line linie band лини* конвейер*",
    "assembly": "assembl* assy subassembly *montage* сборк* сборочн*",
    "check": """test* inspect* qc qa check* control eol *prufung *pruefung pruf* pruef* *kontrolle *test *abnahme
        испытани* контрол* отк проверк* тест*""",
    "work": """weld* paint* quality pack* trim wiring wire frame drive body chassis engine motor final finish* prep* kit
        kitting cut cutting drill* milling turning grind* polish* press pressing bend* glue gluing solder* coat* cure
        curing oven dry drying wash* clean* label* mount* install* fit fitting calibrat* burn* weigh weighing load
        loading unload* machining adjust* electric* electronic*
        schweiss* lack* verpack* *verkabelung rahmen antrieb bohr* fras* drehen schleif* kleb* loten reinig* wasch*
        wieg* hochzeit elektrik zuschnitt
        сварк* *краска *монтаж* упаковк* рама привод проводка отделк* резк* сверл* пайк* сушк* мойк* настройк*
        регулировк* установк* взвешивани* маркировк*""",
    "filler": """of the per in at by for to and each all net gross grand target std standard run processing
        work prod production piece list build make produce open
        arb der die das des pro je an am und bis netto brutto art
        на по в за для и к п одного рабоч(ий|ее|его) нетто брутто штучн* выполнени* изготовлени* производств* плану""",
}


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile("|".join(word.replace("*", r"\w*") for word in words.split()))


_KINDS = {kind: _any_of(f"{words} {languages.WORDS.get(kind, '')}") for kind, words in _WORDS.items()}
_STATION_NAME = _any_of(languages.STATION_NAMES)
# Chinese, Japanese and Korean put no spaces between words, so the known ones are cut out.
_UNSPACED_WORD = _any_of(" ".join(w for words in languages.WORDS.values() for w in words.split() if w[0] > "\u3000"))
_ACCENTED = re.compile("[\xc0-\u024f\u1e00-\u1eff]")
_CAMEL_HUMP = re.compile(r"(?<=[a-zа-я]{2})(?=[A-ZА-Я])")
_PLAIN_LETTERS = str.maketrans("ёłıđ", "еlid", "\xad\u0307")
_LATIN, _CYRILLIC = "abcehkmoptxy", "авсенкмортху"
_OFTEN_MISTYPED = "quantity demand total taktzeit stuckzahl anzahl menge gesamt summe количество итого".split()  # noqa: SIM905


def words_of(text: str) -> list[str]:
    """The text's words and numbers, in the vocabulary's spelling."""
    text = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", text[:200].replace("№", " no "))).casefold()
    text = "avg" if text == "ø" else text.replace("#", " no ").replace("σ", " sum ").replace("∑", " sum ")
    text = re.sub(r"[a-zа-я]*(?:[a-z][а-я]|[а-я][a-z])[a-zа-я]*", _in_one_alphabet, text)
    text = re.sub(r"\bк(ол)?-во\b", "колво", re.sub(r"\bset[- ]up|\b(s/u|c/o)\b", "setup", text))
    text = re.sub(r"\bq['.](t[yaàé])", r"q\1", text)
    text = re.sub(r"\b(art|mat|sach)[-. ]+nr\b", r"\1nr", text)
    if not text.isascii():
        text = _ACCENTED.sub(lambda found: unicodedata.normalize("NFD", found[0])[0], text.translate(_PLAIN_LETTERS))
        text = _UNSPACED_WORD.sub(r" \g<0> ", text)
    text = re.sub(r"\b(so|san) (luong|pham)\b", r"\1\2", text)
    return re.findall(r"[^\W\d_]+|\d+", text)


def _in_one_alphabet(found: re.Match[str]) -> str:
    """A word typed on two keyboard layouts, with a Latin K or T among Russian letters or the other way round."""
    is_latin = sum(map(str.isascii, found[0])) > len(found[0]) / 2
    return found[0].translate(str.maketrans(_CYRILLIC, _LATIN) if is_latin else str.maketrans(_LATIN, _CYRILLIC))


def is_mistyped(text: str) -> bool:
    """Whether an unknown word is a letter or two from the usual heading of a quantity or a total."""
    return any(get_close_matches(word, _OFTEN_MISTYPED, cutoff=0.82) for word in words_of(text)[:3])


def names_a_station(text: str) -> bool:
    return any(map(_STATION_NAME.fullmatch, words_of(text)))


@lru_cache(maxsize=4096)
def _kinds_of_word(word: str) -> frozenset[str]:
    if word.isdecimal():
        return frozenset(["digits"])
    return frozenset([kind for kind, pattern in _KINDS.items() if pattern.fullmatch(word)] or ["unknown"])


def kinds_of(text: str) -> frozenset[str]:
    """The kinds of the text's words: keys of the vocabulary, "digits" and "unknown"."""
    words = words_of(text)
    # At the end, as in "Cycle Pro", a small word is part of a name.
    return frozenset().union(*map(_kinds_of_word, words), ["unknown"] * (words[-1:] == ["pro"])) - {"filler"}


def count_known_words(text: str) -> int:
    """How many words with letters beyond ASCII are in the vocabulary: a sign of the right encoding."""
    words = {word.casefold() for word in re.findall(r"[^\W\d_]{4,}", text) if not word.isascii()}
    in_one_alphabet = (word for word in words if re.fullmatch("[a-z\xdf-\u017f]+|[а-яёі]+", word))
    unspaced = set(_UNSPACED_WORD.findall(text))
    return len(unspaced) + sum("unknown" not in kinds_of(word) for word in in_one_alphabet)
