"""The densities of common materials, by the words in their names."""

from __future__ import annotations

import re
from functools import lru_cache

# kg/m3. Lighter than foam or heavier than osmium, a density was typed in another unit.
LEAST_DENSITY, MOST_DENSITY = 12.0, 25_000.0

# The first that matches counts, so alloys come before their metals, and grades after every plain word.
_DENSITIES = {
    "foam|styrofoam|schaumstoff": 40,
    "stainless|edelstahl|inox|nirosta|ss ?3(04|16)l?|(aisi|sus) ?3\\d\\dl?": 7950,
    "cast iron|gray iron|grey iron|gusseisen|grauguss|fonte": 7200,
    "bronze": 8800,
    "brass|messing|laiton|latón|ottone|cuzn\\w*": 8500,
    "(tungsten|cemented) carbide|hartmetall": 15_000,
    "steel|stahl|baustahl|federstahl|acier|acero|acciaio|iron|eisen": 7850,
    "alumini?um|aluminio|alluminio|alu|almg\\w*": 2700,
    "titanium|titan|titane|ti ?6al ?4v": 4450,
    "copper|kupfer|cuivre|cobre": 8940,
    "zinc|zink|zamak": 6700,
    "magnesium": 1780,
    "neodymium|ndfeb": 7500,
    "inconel|nickel": 8400,
    "cfrp|cfk|carbon fib(er|re)": 1550,
    "fr ?4|gfrp|gfk|fib(er|re)glass": 1850,
    "ptfe|teflon": 2200,
    "pom|acetal|delrin": 1410,
    "peek": 1310,
    "nylon|polyamide?|pa ?(6|66|11|12)": 1140,
    "abs|asa": 1050,
    "pla": 1240,
    "petg|pet": 1290,
    "polycarbonate?|pc": 1200,
    "pmma|acrylic|acryl|plexiglass?": 1190,
    "pvc": 1400,
    "polypropylene?|pp": 905,
    "polyethylene?|hdpe|ldpe|uhmw|pe": 950,
    "polystyrene|hips": 1050,
    "tpu|polyurethane": 1200,
    "rubber|gummi|nbr|epdm|neoprene|silicone": 1150,
    "glass|glas": 2500,
    "mdf": 750,
    "plywood|sperrholz|birch|birke": 650,
    "oak|eiche|beech|buche|maple": 720,
    "wood|holz|bois|pine|kiefer|spruce|fichte": 520,
    "1 4[345]\\d\\d|a[24] [578]0|(ams )?56\\d\\d": 7900,
    "s235\\w*|s355\\w*|c45\\w*|42crmo4|100cr6|(aisi|sae) ?[1458]\\d{3}": 7850,
    "(al ?|aw ?)?(2024|5052|5083|606[013]|6082|7075)": 2700,
}


@lru_cache(maxsize=1024)
def density_of(material: str) -> float | None:
    """None for a material that is not known. A coating, as in "steel, zinc plated", is passed over."""
    words = " ".join(re.findall(r"[^\W_]+", material[:200].casefold()))
    words = re.sub(r"\w+ (plated|coated|filled|reinforced)\b", "", words)
    return next((float(value) for names, value in _DENSITIES.items() if re.search(rf"\b({names})\b", words)), None)
