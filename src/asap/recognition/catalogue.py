"""What a part's name says of it: the words of standards, suppliers and several languages."""

from __future__ import annotations

import re

from asap.model.assembly import Part, PartType
from asap.model.fasteners import FastenerKind, Stated
from asap.model.threads import named_thread


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{words})\b")


# The first that matches counts. The numbers before an A are McMaster-Carr's families.
_KINDS: dict[FastenerKind, re.Pattern[str]] = {
    "circlip": _any_of(
        r"circlips?|(retaining|snap) rings?|[ec] clips?|sicherungs(ring|scheibe)|sprengring|seeger\w*|din (47[12]|6799)"
    ),
    "insert": _any_of(
        r"(thread(ed)?|brass|m \d+( \w+)?) inserts?|inserts? m \d+|heat ?set|helicoil"
        r"|gewinde(einsatz|buchse)|einpressmutter|(94180|94459) a"
    ),
    "washer": _any_of(
        r"washers?|shims?|(unterleg|pass|feder|u )scheibe|federring|rondelle|arandela|rondella|шайба|\w*垫圈"
        r"|iso 70(89|9\d)|din (125|127|433|988|9021)|(91166|93475|92141|98689) a"
    ),
    "nut": _any_of(
        r"(hex|lock|wing|jam|t|nyloc)?nuts?|nyloc|\w*mutter|nutenstein|[eé]crou|tuerca|dado|гайка|\w*螺母"
        r"|iso (403[2-5]|704\d|10511)|din (439|557|562|934|985)|(90591|90592|91828|90576|93625) a"
    ),
    "rivet": _any_of(r"rivets?|\w*niete?|remache|rivetto|iso 1597\d|din (660|7337)"),
    "pin": _any_of(
        r"dowels?|(roll|spring|parallel) pin|(zylinder|pass|spann)stift|goupille|iso (2338|8734|8752)|din (1481|6325)"
    ),
    "screw": _any_of(
        r"(cap|set|grub|thumb|hex)?(screw|bolt)s?|stud|[sbf]hcs|\w*schraube|gewindestift|vis|boulon|tornillo|vite"
        r"|bullone|parafuso|винт|болт|\w*螺[丝钉栓]|iso (401[47]|402[6-9]|4762|704[5-9]|7380|10642|145[78]\d)"
        r"|din (84|91[2-6]|93[13]|96[35]|798[145]|7991|6912)|(9129[024]|91251|91239|92095|92125|92196|91771) a"
    ),
}
_HEADS = {
    "headless": _any_of(r"(set|grub) ?screws?|stud|gewindestift|madenschraube|iso 402[6-9]|din 91[3-6]"),
    "t-slot": _any_of(r"t ?(slot )?nuts?|(hammer|roll in|drop in|slide in|slot)( head)? nuts?|nutenstein|hammermutter"),
}
_DRIVES = {
    "torx": _any_of(r"torx|hexalobular|tx ?\d+|iso 145[78]\d"),
    "cross": _any_of(r"phillips|pozi\w*|cross|kreuz\w*|iso 704[5-9]|din (965|798[15])"),
    "slot": _any_of(r"slotted|schlitz\w*|din (84|963)"),
    "hex socket": _any_of(r"socket|allen|inbus|innensechskant|[sbf]hcs|iso (4762|7380|10642)|din (912|7991|7984|6912)"),
}
_UNITS = {
    "bearing": _any_of(
        r"bearings?|\w*(kugel|wälz|nadel|rollen)lager|roulement|rodamiento|cuscinetto|подшипник|\w*轴承"
        r"|(mr|f)? ?\d{2,5} (2 )?(zz?|rsh?)|f 6\d\d|lm[kf]? \d+ l?uu"
    ),
    "servo": _any_of(r"servo(motor)?s?|dynamixel|(sg|mg) 9\d+|s[ct]s \d{4}|x[lmh] \d{3}"),
    "motor": _any_of(r"(stepper|gear|getriebe|schritt)?motor|stepper|moteur|nema \d\d"),
    "switch": _any_of(r"(micro|limit)?switch|\w*schalter|interrupteur|d 2 f"),
    "rail carriage": _any_of(r"(mg[nw]|h[gs][hwr]) \d+ [ch]a?|(linear|rail|guide) (carriage|block)|führungswagen"),
    "fan": _any_of(r"fan|lüfter|ventilateur"),
}
# With one of these, a name is that of something made for the item.
_MADE_FOR = _any_of(
    r"holders?|mount(ing|s)?|brackets?|housing|support|carrier|clamp|trap|cover|adapter|spacer|jig|driver|tool|guard"
    r"|duct|frame|panel|base|horn|arm|shaft|pulley|gear|plate|retainer|seat|\w*halter(ung)?(?<!schalter)|\w*bock|gehäuse|with|for"
)
_MADE_AROUND = _any_of(r"assembly|assy|asm|baugruppe|unit|module|stack|block")


def named_fastener(part: Part) -> Stated:
    """Nothing, unless the name is that of a fastener. The thread is given even so."""
    text = _text(part.name, part.type)
    words = _words(text)
    kind = next((kind for kind, pattern in _KINDS.items() if pattern.search(words)), None)
    if kind is None or _MADE_FOR.search(words.partition(" with ")[0].partition(" for ")[0]):
        return Stated(thread=named_thread(text))
    head = next((head for head, pattern in _HEADS.items() if pattern.search(words)), None)
    drive = next((drive for drive, pattern in _DRIVES.items() if pattern.search(words)), None)
    return Stated(kind, named_thread(text), head, drive)


def named_unit(name: str, type: PartType) -> str | None:
    """The kind of bought-in unit that this is the name of."""
    words = _words(_text(name, type))
    for kind, pattern in _UNITS.items():
        rest = pattern.sub(" ", words)
        if rest != words and not _MADE_FOR.search(rest) and not _MADE_AROUND.search(rest):
            return None if any(fastener.search(rest) for fastener in _KINDS.values()) else kind
    return None


def unit_stem(part: Part) -> str:
    """A part's name up to the word that names a unit, without the number that an exporter put first."""
    words = _words(re.sub(r"^\d+[_ .-]+", "", part.name))
    return words[: min((found.end() for pattern in _UNITS.values() if (found := pattern.search(words))), default=0)]


def _text(name: str, type: PartType) -> str:
    return " ; ".join(dict.fromkeys(filter(None, (name, type.name, type.number, type.description))))


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", name)
    return re.sub(r"[\W_]+", " ", spaced).lower()
