"""Text that is not Unicode. A code page is taken only if it alone gives words of some language."""

import contextlib
import re
from collections.abc import Callable
from functools import partial

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.remedies import option

SAMPLE_BYTES = 200_000
ENOUGH_FOR_STATISTICS = 120  # bytes beyond ASCII; with fewer, a detector often names the wrong script
ENOUGH_FOR_A_SCRIPT = 10  # bytes beyond ASCII; one short word fits several scripts by chance
USUAL_SHARE = 0.7  # of a text's letters that are among its script's common ones; a wrong code page gives about half
_SIGNS = "€£¥°±²³µ¼½¾×Ø⌀ø§©®™ºª–—‘’“”„…•·«»´№¿¡\u00a0\u00ad"  # found beside words in any language
# Signs where no writer puts them, as the letters of other code pages become when they are read as Western ones.
_SIGN_FOR_LETTER = re.compile(
    r"^[£¥³¹¼½¾ªº][A-Za-z]{2}|[A-Za-z](?<!m|n|t|d)[£¥³¼½¾]$|[Øø][a-z]|[a-z]ø"
    r"|[¡-©¬®¯±¶-¸¼-¾×][^\x00-\x7f\xa0]{2}|[‘–]\W*[À-ÿ]$|^[¡-ÿ]{4,}$|^[´¼-¾].*[À-ÿ]"
)
_WESTERN = ("äöüßé", "àâæçéèêëîïôœùûü", "áéíñóúü", "áâãàçéêíóôõú", "àèéìòù", "åäöéš", "æøåé", "éèëïöü", "àçèéíïòóúü")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_TURKISH = ("çğıİöşüâî",)
_LATIN = {"cp1252": _WESTERN, "cp1250": _CENTRAL, "cp1254": _TURKISH}


def from_code_page(data: bytes, name: str, findings: Findings) -> str:
    readings = {}
    for encoding in _TESTS:
        with contextlib.suppress(UnicodeError):
            readings[encoding] = data.decode(encoding)
    likely = [encoding for encoding, text in readings.items() if _TESTS[encoding](_words(text))]
    in_one_language = [e for e in likely if e in _LATIN and _is_one_language(_LATIN[e], _words(readings[e]))]
    if "cp1252" in (in_one_language or likely):
        likely = ["cp1252"]  # by far the most usual, and many of its words would pass for its neighbours' too
    if len({readings[encoding] for encoding in likely}) > 1:
        likely = _detected(data, likely)
    if not likely and "cp1252" in readings and _is_latin(("".join(_WESTERN),), "[ìò]..", _words(readings["cp1252"])):
        likely = ["cp1252"]  # names from several Western languages, run together
    foreign_bytes = [len(data) - len(readings[e].encode("ascii", "ignore")) for e in likely if e not in _LATIN]
    too_few = len(foreign_bytes) == len(likely) and min(foreign_bytes, default=0) < ENOUGH_FOR_A_SCRIPT
    if too_few or len({readings[encoding] for encoding in likely}) != 1:
        samples = {_sample(readings[encoding]): encoding for encoding in reversed(likely or list(readings)[:4])}
        choices = listing((f"{quote(sample)} in {encoding}" for sample, encoding in reversed(samples.items())), 6)
        raise InputError(
            f"{name}: is not UTF-8, and its letters do not show its encoding"
            + (f" (it reads {choices})" if choices else "")
            + f"; save it as UTF-8, or name the encoding with {option('encoding')}"
        )
    text = readings[likely[0]]
    findings.warn(
        f"{name}: is not UTF-8, and was read as {likely[0]}; "
        f"if {quote(_sample(text))} looks wrong, use {option('encoding')}"
    )
    return text


def _detected(data: bytes, encodings: list[str]) -> list[str]:
    from charset_normalizer import from_bytes

    distinct = dict.fromkeys(re.split(rb"[,;\t\r\n]", data[:SAMPLE_BYTES]))
    cells = b" ".join(cell for cell in distinct if not cell.isascii())
    if sum(byte > 127 for byte in cells) < ENOUGH_FOR_STATISTICS:
        return encodings
    best = from_bytes(cells, cp_isolation=encodings).best()
    return [best.encoding] if best and best.encoding in encodings else encodings


def _sample(text: str) -> str:
    found = re.search(r"[^\x00-\x7f]", text)
    at = found.start() if found else 0
    around = re.search(r"\w{0,12}[^\x00-\x7f][^\s,;]{0,12}", text[max(at - 12, 0) : at + 13])
    return around[0] if around else ""


def _words(text: str) -> list[str]:
    """The distinct words that are not plain ASCII, without the signs that stand apart from their letters."""
    start = found.start() if (found := re.search(r"[^\x00-\x7f]", text)) else 0
    words = []
    for run in dict.fromkeys(re.findall(r"[A-Za-z\x80-\U0010ffff]+", text[max(start - 50, 0) :][:SAMPLE_BYTES])):
        if _SIGN_FOR_LETTER.search(run):
            words.append(run)
        else:
            words += [piece.strip(_SIGNS) for piece in re.split("[\u00a0\u00ad–—’´×°µ·…]", run)]
    return [word for word in words if not word.isascii()]


def _accents(word: str) -> set[str]:
    return {letter if letter == "İ" else letter.lower() for letter in word if not letter.isascii()}


def _is_latin(alphabets: tuple[str, ...], misplaced: str, words: list[str]) -> bool:
    """Each word has the accents of one language, among plain letters and with none out of place."""

    def fits(word: str) -> bool:
        crowded = re.search(r"[^\x00-\x7f]{4}|^[^\x00-\x7f]{2,}$", word)
        in_place = not crowded and not re.search(misplaced, word.lower())
        return in_place and any(_accents(word) <= set(alphabet) for alphabet in alphabets)

    return all(map(fits, words))


def _is_one_language(alphabets: tuple[str, ...], words: list[str]) -> bool:
    return any(_accents("".join(words)) <= set(alphabet) for alphabet in alphabets)


def _is_script(letters: str, common: str, misplaced: str, words: list[str]) -> bool:
    """Words wholly of an alphabet that is not Latin, mostly of its common letters, and with none out of place."""
    text = "".join(words).lower()
    return (
        all(re.fullmatch(f"[{letters}]+|[A-Z]+[{letters}]|[{letters}][A-Z]+", word) for word in words)
        and all(word.isupper() or word[1:] == word[1:].lower() or len(word) <= 3 for word in words)
        and not any(re.search(misplaced, word.lower()) for word in words)
        and sum(letter in common for letter in text) >= USUAL_SHARE * len(text)
    )


def _is_east_asian(encoding: str, common: tuple[range, ...], words: list[str]) -> bool:
    """These code pages list their everyday characters together, apart from the rare ones."""
    signs = [sign for word in words for sign in word if not sign.isascii()]
    codes = [int.from_bytes(sign.encode(encoding, "replace"), "big") for sign in signs]
    usual = sum(any(code in block for block in common) for code in codes)
    # Two accents of a Latin word make one such character, but one that stands alone among plain letters.
    in_runs = sum(len(run) for word in words for run in re.findall(r"[^\x00-\x7f]{2,}", word))
    return len(signs) > 1 and min(usual, in_runs) >= 0.8 * len(signs)


_TESTS: dict[str, Callable[[list[str]], bool]] = {
    "cp1252": partial(_is_latin, _WESTERN, "[ìò]..|œ[^ui]|è[aiouy]|^èe|^[âîô]$"),
    "cp1250": partial(_is_latin, _CENTRAL, "^[ąęěů]"),
    "cp1254": partial(_is_latin, _TURKISH, "^ğ"),
    "cp1251": partial(_is_script, "А-яЁёІіЇїЄєҐґ", "оеаинтсрвлкмдпуыяі", "^[ъыь]|[бвгджзклмнпрстфхцчшщ]й"),
    "cp1253": partial(_is_script, "Ά-ώ", "αάοόιίεέτσςνηήυύρπκμλ", "ς.|^[^άέήίόύώ]*[άέήίόύώ].*[άέήίόύώ]"),
    "cp1255": partial(_is_script, "א-ת", "אבגדהוזחטיכךלמםנןסעפףצץקרשת", "[ךםןףץ]."),
    "cp1256": partial(_is_script, "ء-يپچژگک", "اليمونرتبةعدسفهقكح", "ة."),
    "cp874": partial(_is_script, "ก-๎", "านรอกเงม่ยล้วัีดทสติะปบคหแพขจ์โไูุื็", "^[ะ-ู็-๎]|[เ-ไ]$"),
    "cp932": partial(_is_east_asian, "cp932", (range(0x8140, 0x8397), range(0x889F, 0x9873))),
    "gb18030": partial(_is_east_asian, "gb18030", (range(0xA1A1, 0xA400), range(0xB0A1, 0xD7FA))),
    "cp949": partial(_is_east_asian, "cp949", (range(0xB0A1, 0xC8FF),)),
    "cp950": partial(_is_east_asian, "cp950", (range(0xA140, 0xA1C0), range(0xA440, 0xC67F))),
}
