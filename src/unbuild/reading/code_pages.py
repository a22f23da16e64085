"""Reads text that is not Unicode, by finding the Windows code page that it was saved in.

A code page is taken only if it alone gives words of some language. Otherwise the user is asked.
"""

import contextlib
import re
from dataclasses import dataclass
from typing import NamedTuple

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import option


@dataclass(frozen=True)
class CodePageParams:
    """How much evidence it takes to choose a code page."""

    sample_size: int = 200_000
    """No more bytes or characters than this are examined, so that a large file takes no longer."""
    least_bytes_for_statistics: int = 120
    """With fewer bytes beyond ASCII than this, a statistical detector often names the wrong script."""
    least_bytes_for_a_script: int = 10
    """With fewer bytes beyond ASCII than this, one short word fits several scripts by chance."""
    common_letter_share: float = 0.7
    """So many of a text's letters must be among its script's common ones. A wrong code page gives about half."""
    east_asian_share: float = 0.8
    """So many of the characters of East Asian text must be everyday ones, and so many must stand beside another."""


_DEFAULT_PARAMS = CodePageParams()

_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_SIGNS = "€£¥°±²³µ¼½¾×Ø⌀ø§©®™ºª–—‘’“”„…•·«»´№¿¡\u00a0\u00ad"
"""Signs that are found beside words in any language."""
_SIGN_BETWEEN_WORDS = re.compile("[\u00a0\u00ad–—’´×°µ·…]")
_SIGN_FOR_LETTER = re.compile(
    r"^[£¥³¹¼½¾ªº][A-Za-z]{2}|[A-Za-z](?<!m|n|t|d)[£¥³¼½¾]$|[Øø][a-z]|[a-z]ø"
    r"|[¡-©¬®¯±¶-¸¼-¾×][^\x00-\x7f\xa0]{2}|[‘–]\W*[À-ÿ]$|^[¡-ÿ]{4,}$|^[´¼-¾].*[À-ÿ]"
)
"""Matches signs where no writer puts them, which is what letters of other code pages become when read as Western."""
_CROWDED_ACCENTS = re.compile(r"[^\x00-\x7f]{4}|^[^\x00-\x7f]{2,}$")
"""Matches four accented letters in a row, or a word of nothing else. No Latin language has those."""


@dataclass(frozen=True)
class _LatinScript:
    """The languages of a code page that adds accented letters to the Latin alphabet."""

    alphabets: tuple[str, ...]
    """The accented letters of each language."""
    misplaced: str
    """A pattern for letters where none of these languages puts them."""

    def fits(self, words: list[str], params: CodePageParams) -> bool:
        """Tell whether each word has the accents of some language, among plain letters and with none out of place."""
        for word in words:
            if _CROWDED_ACCENTS.search(word) or re.search(self.misplaced, word.lower()):
                return False
            if not self.is_one_language(word):
                return False
        return True

    def is_one_language(self, text: str) -> bool:
        """Tell whether a single language has all the accented letters of a text."""
        accented = {_lower_case(letter) for letter in text if not letter.isascii()}
        return any(accented <= set(alphabet) for alphabet in self.alphabets)


def _lower_case(letter: str) -> str:
    if letter == "İ":  # Python would make two characters of this Turkish letter.
        return letter
    return letter.lower()


@dataclass(frozen=True)
class _OtherAlphabet:
    """An alphabet that is not Latin, such as the Cyrillic or the Greek."""

    letters: str
    """All its letters, as they would stand in the brackets of a pattern."""
    common: str
    """The letters that make up most of any text."""
    misplaced: str
    """A pattern for letters where its languages never put them."""

    def fits(self, words: list[str], params: CodePageParams) -> bool:
        """Tell whether all words could be of this alphabet, and are mostly made of its common letters."""
        if not all(self._could_be_a_word(word) for word in words):
            return False
        text = "".join(words).lower()
        common_letters = sum(letter in self.common for letter in text)
        return common_letters >= params.common_letter_share * len(text)

    def _could_be_a_word(self, word: str) -> bool:
        """Tell whether a word is wholly of this alphabet, or is a code of Latin capitals with one of its letters."""
        letter = f"[{self.letters}]"
        if not re.fullmatch(f"{letter}+|[A-Z]+{letter}|{letter}[A-Z]+", word):
            return False
        has_capitals_inside = not word.isupper() and word[1:] != word[1:].lower()
        if has_capitals_inside and len(word) > 3:  # A short one may be a unit, as kW is.
            return False
        return not re.search(self.misplaced, word.lower())


@dataclass(frozen=True)
class _EastAsianScript:
    """A code page of two bytes to a character. It lists its everyday characters together, apart from the rare ones."""

    encoding: str
    everyday: tuple[range, ...]
    """The codes of the everyday characters."""

    def fits(self, words: list[str], params: CodePageParams) -> bool:
        """Tell whether most characters of the words are everyday ones, and stand beside others of their kind."""
        characters = [character for character in "".join(words) if not character.isascii()]
        everyday = sum(self._is_everyday(character) for character in characters)
        # Two accents of a Latin word make one such character, but one that stands alone among plain letters.
        runs = re.findall(r"[^\x00-\x7f]{2,}", " ".join(words))
        in_runs = sum(len(run) for run in runs)
        return len(characters) > 1 and min(everyday, in_runs) >= params.east_asian_share * len(characters)

    def _is_everyday(self, character: str) -> bool:
        code = int.from_bytes(character.encode(self.encoding, "replace"), "big")
        return any(code in block for block in self.everyday)


_WESTERN_ALPHABETS = (
    "äöüßé",  # German
    "àâæçéèêëîïôœùûü",  # French
    "áéíñóúü",  # Spanish
    "áâãàçéêíóôõú",  # Portuguese
    "àèéìòù",  # Italian
    "åäöéš",  # Swedish and Finnish
    "æøåé",  # Danish and Norwegian
    "éèëïöü",  # Dutch
    "àçèéíïòóúü",  # Catalan
)
_CENTRAL_ALPHABETS = (
    "ąćęłńóśźż",  # Polish
    "áčďéěíňóřšťúůýž",  # Czech
    "áäčďéíĺľňóôŕšťúýž",  # Slovak
    "áéíóöőúüű",  # Hungarian
    "ăâîşţ",  # Romanian
    "čćđšž",  # Croatian and Slovene
)
_TURKISH_ALPHABET = "çğıİöşüâî"

_WESTERN = "cp1252"
_LATIN_SCRIPTS = {
    _WESTERN: _LatinScript(_WESTERN_ALPHABETS, misplaced="[ìò]..|œ[^ui]|è[aiouy]|^èe|^[âîô]$"),
    "cp1250": _LatinScript(_CENTRAL_ALPHABETS, misplaced="^[ąęěů]"),
    "cp1254": _LatinScript((_TURKISH_ALPHABET,), misplaced="^ğ"),
}
_MIXED_WESTERN = _LatinScript(("".join(_WESTERN_ALPHABETS),), misplaced="[ìò]..")
"""Fits names from several Western languages that are run together in one word."""

_SCRIPTS: dict[str, _LatinScript | _OtherAlphabet | _EastAsianScript] = {
    **_LATIN_SCRIPTS,
    # Cyrillic
    "cp1251": _OtherAlphabet(
        letters="А-яЁёІіЇїЄєҐґ",
        common="оеаинтсрвлкмдпуыяі",
        misplaced="^[ъыь]|[бвгджзклмнпрстфхцчшщ]й",
    ),
    # Greek
    "cp1253": _OtherAlphabet(
        letters="Ά-ώ",
        common="αάοόιίεέτσςνηήυύρπκμλ",
        misplaced="ς.|^[^άέήίόύώ]*[άέήίόύώ].*[άέήίόύώ]",
    ),
    # Hebrew
    "cp1255": _OtherAlphabet(
        letters="א-ת",
        common="אבגדהוזחטיכךלמםנןסעפףצץקרשת",
        misplaced="[ךםןףץ].",
    ),
    # Arabic and Persian
    "cp1256": _OtherAlphabet(
        letters="ء-يپچژگک",
        common="اليمونرتبةعدسفهقكح",
        misplaced="ة.",
    ),
    # Thai
    "cp874": _OtherAlphabet(
        letters="ก-๎",
        common="านรอกเงม่ยล้วัีดทสติะปบคหแพขจ์โไูุื็",
        misplaced="^[ะ-ู็-๎]|[เ-ไ]$",
    ),
    # Japanese
    "cp932": _EastAsianScript("cp932", everyday=(range(0x8140, 0x8397), range(0x889F, 0x9873))),
    # Simplified Chinese
    "gb18030": _EastAsianScript("gb18030", everyday=(range(0xA1A1, 0xA400), range(0xB0A1, 0xD7FA))),
    # Korean
    "cp949": _EastAsianScript("cp949", everyday=(range(0xB0A1, 0xC8FF),)),
    # Traditional Chinese
    "cp950": _EastAsianScript("cp950", everyday=(range(0xA140, 0xA1C0), range(0xA440, 0xC67F))),
}
"""The code pages that are tried, each with the script that its text should be in."""

_EXAMPLES_WITHOUT_EVIDENCE = 4
"""If no code page is likely, the question shows a word in so many of them."""
_EXAMPLE_REACH = 12
"""A word that a message shows has at most so many characters on each side of the first one beyond ASCII."""
_LONGEST_WORD = 50
"""The sample of words starts so many characters before the first one beyond ASCII, to take in all of its word."""


class _Decoding(NamedTuple):
    """What is kept of a file's text in one code page. The whole text in each of them would not fit in memory."""

    sample: str
    """The text from just before its first character beyond ASCII."""
    fingerprint: int
    """This is equal for equal texts."""
    bytes_beyond_ascii: int


def _decoding(data: bytes, encoding: str, params: CodePageParams) -> _Decoding:
    """Decode the data, or raise a `UnicodeError` if it is not text in this code page."""
    text = data.decode(encoding)
    start = max(_first_beyond_ascii(text) - _LONGEST_WORD, 0)
    ascii_bytes = len(text.encode("ascii", "ignore"))
    return _Decoding(text[start : start + params.sample_size], hash(text), len(data) - ascii_bytes)


def from_code_page(data: bytes, name: str, findings: Findings, params: CodePageParams = _DEFAULT_PARAMS) -> str:
    """Decode the data of the file with this name, and warn which code page was taken. Ask if that is not clear."""
    decodings = {}
    for encoding in _SCRIPTS:
        with contextlib.suppress(UnicodeError):
            decodings[encoding] = _decoding(data, encoding, params)

    likely = _likely_encodings(data, decodings, params)
    if _count_readings(decodings, likely) != 1 or _is_too_short_to_tell(decodings, likely, params):
        raise InputError(_which_encoding(name, decodings, likely))

    encoding = likely[0]
    text = data.decode(encoding)
    message = f"is not UTF-8, and was read as {encoding}; if {quote(_example_word(text))} looks wrong, use "
    findings.warn(Finding("code-page-guessed", message, option("encoding"), at=Place(name)))
    return text


def _likely_encodings(data: bytes, decodings: dict[str, _Decoding], params: CodePageParams) -> list[str]:
    """Return the encodings in which the data reads as words of some language. `decodings` has the data in each."""
    words = {encoding: _words_beyond_ascii(decoding.sample) for encoding, decoding in decodings.items()}
    likely = [encoding for encoding in decodings if _SCRIPTS[encoding].fits(words[encoding], params)]

    in_one_language = []
    for encoding, script in _LATIN_SCRIPTS.items():
        if encoding in likely and script.is_one_language("".join(words[encoding])):
            in_one_language.append(encoding)
    # The Western code page is by far the most usual, and many of its words would pass for its neighbours' too.
    best_fitting = in_one_language or likely
    if _WESTERN in best_fitting:
        return [_WESTERN]

    if _count_readings(decodings, likely) > 1:
        return _narrow_by_statistics(data, likely, params)
    if not likely and _WESTERN in decodings and _MIXED_WESTERN.fits(words[_WESTERN], params):
        return [_WESTERN]
    return likely


def _count_readings(decodings: dict[str, _Decoding], encodings: list[str]) -> int:
    """Count the different texts that these encodings give. Two code pages may agree on all the letters of a file."""
    return len({decodings[encoding].fingerprint for encoding in encodings})


def _is_too_short_to_tell(decodings: dict[str, _Decoding], likely: list[str], params: CodePageParams) -> bool:
    """Tell whether only scripts other than Latin are likely, and on too few letters to be believed."""
    if any(encoding in _LATIN_SCRIPTS for encoding in likely):
        return False
    return any(decodings[encoding].bytes_beyond_ascii < params.least_bytes_for_a_script for encoding in likely)


def _narrow_by_statistics(data: bytes, encodings: list[str], params: CodePageParams) -> list[str]:
    """Return the one of the encodings that a statistical detector chooses, or all of them if it cannot choose."""
    from charset_normalizer import from_bytes

    distinct_cells = dict.fromkeys(re.split(rb"[,;\t\r\n]", data[: params.sample_size]))
    sample = b" ".join(cell for cell in distinct_cells if not cell.isascii())
    bytes_beyond_ascii = sum(byte > 127 for byte in sample)
    if bytes_beyond_ascii < params.least_bytes_for_statistics:
        return encodings
    best = from_bytes(sample, cp_isolation=encodings).best()
    if best and best.encoding in encodings:
        return [best.encoding]
    return encodings


def _which_encoding(name: str, decodings: dict[str, _Decoding], likely: list[str]) -> Finding:
    """Make the question for a file's encoding, which shows how one of its words reads in each likely code page."""
    candidates = likely or list(decodings)[:_EXAMPLES_WITHOUT_EVIDENCE]
    encoding_of_word = {}
    for encoding in reversed(candidates):  # Of code pages that give the same word, the first is to be named.
        encoding_of_word[_example_word(decodings[encoding].sample)] = encoding
    examples = [f"{quote(word)} in {encoding}" for word, encoding in reversed(encoding_of_word.items())]

    message = "is not UTF-8, and its letters do not show its encoding"
    if examples:
        message += f" (it reads {listing(examples, 6)})"
    message += "; save it as UTF-8, or name the encoding with "
    return Finding("which-encoding", message, option("encoding"), at=Place(name))


def _first_beyond_ascii(text: str) -> int:
    """Return the position of the first character beyond ASCII, or 0 if there is none."""
    if found := _NOT_ASCII.search(text):
        return found.start()
    return 0


def _example_word(text: str) -> str:
    """Return the first word that is not plain ASCII, by which the user can judge the encoding."""
    position = _first_beyond_ascii(text)
    nearby = text[max(position - _EXAMPLE_REACH, 0) : position + _EXAMPLE_REACH + 1]
    if word := re.search(r"\w{0,12}[^\x00-\x7f][^\s,;]{0,12}", nearby):
        return word[0]
    return ""


def _words_beyond_ascii(sample: str) -> list[str]:
    """Return the distinct words that are not plain ASCII, without the signs that stand apart from their letters."""
    words = []
    for run in dict.fromkeys(re.findall(r"[A-Za-z\x80-\U0010ffff]+", sample)):
        if _SIGN_FOR_LETTER.search(run):
            words.append(run)
        else:
            words += [piece.strip(_SIGNS) for piece in _SIGN_BETWEEN_WORDS.split(run)]
    return [word for word in words if not word.isascii()]
