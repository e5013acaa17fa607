"""Telling from a material's name whether it is masonry."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import Literal

Verdict = Literal["masonry", "other", "unknown"]

# Names are matched in lower case and without accents. These only look like masonry.
_LOOKALIKES = re.compile(
    r"(stein|steen|stone|sten|stein|rock)[ -]?(woo?l|ull|uld)\w*|la[in]+[ae] d[ei] (pierre|piedra)"
    r"|block(board|ing|bohle|haus)\w*|\w*(mortel|mortar)\b$|brick[ -]?(slip|tile)\w*|steenstrip\w*"
    r"|(glass?|glazen)[ -]?(block|baustein|bouwsteen)\w*|dachziegel|steinzeug|stonewa\w+"
)
_WORDS = {
    "English": r"brick|block|mason|\bcmu|\baac\b|aerated|aircrete|stone|adobe|terra ?cotta"
    r"|\bbwk|blk\b|calcium silicate|sand[ -]?lime",
    "German": r"mauer|ziegel|stein|klinker|(leicht|poren|gas|bims|blahton)[ -]?beton"
    r"|\b(mw|ksl?|hlz)\b",
    "Dutch": r"metsel|steen|stenen|blok|cellenbeton|snelbouw",
    "French": r"brique|maconn|parpaing|\bagglo\b|\bblocs?\b|pierre|moellon|beton cellulaire",
    "Spanish": r"ladrillo|bloque|mampost|albanil|fabrica|piedra|termoarcilla|hormigon celular",
    "Portuguese and Catalan": r"tijolo|alvenaria|bloco|pedra|\bmao\b|totxo",
    "Italian": r"matton|muratura|lateriz|blocc|pietra|\btufo|forat[io]|calcestruzzo cellulare",
    "Nordic": r"tegel\b.*mur|murtegel|^tegel$|tegl|mur(v[ae]+rk|sten)|(latt|let|lett)[ -]?beton",
    "Finnish": r"tiili|harkko|muuraus|kevytbetoni",
    "Polish": r"ceg[lł]|pustak|bloczek|murowan|silikat\b|beton komorkowy",
    "Czech and Slovak": r"cih[el]|zdivo|tvarnic|porobeton|tehl|murivo",
    "Hungarian, Romanian and Slovene": r"tegla|falazat|caramid|zidarie|opek",
    "Russian, Ukrainian and Greek": r"кирпич|кладк|блок|газобетон|цегл|τουβλ|τοιχοποι",
    "makers": r"ytong|poroton|porotherm|hebel|siporex|silka|\bleca\b",
}
_MASONRY = re.compile("|".join(_WORDS.values()))
# What is neither laid, nor the body of a wall.
_FILLING = re.compile(
    r"\bair\b|luft|lucht|cavity|spouw|\baire\b|\baria\b|\bar\b|camara|\bvide\b|void|\bgap\b|\bilma"
    r"|powietrz|vzduch|insul|damm|daemm|isol|aisl|izol|eriste|wool|wol(le)?\b|ull\b|uld\b|laine|\blana\b"
    r"|welna|\b(eps|xps|pir|pur)\b|styr|foam|schaum|\bbatt|fib(er|re)|membran|vapou?r|folie|barrier|sperre"
)
_OTHER = re.compile(
    r"concret|beton|betao|hormigon|calcestruzzo|\b(stb|rc|cls)\b|c\d\d/\d\d|precast|prefab|zelbet|бетон"
    r"|timber|wood|holz|hout|\bbois|madera|madeira|legno|\btra\b|\btre\b|\bpuu|drew|drev|lumber"
    r"|\b(clt|osb|mdf)\b|steel|stahl|staal|acier|acero|acciaio|\baco\b|\bstal|metal|alumin|\bzin[ck]"
    r"|stud|stander|frame|framing|gla[sz]|verre|vidr|vetro|curtain|gyps|gips|platre|yeso|gesso|pladur"
    r"|drywall|trockenbau|leichtbau|board|panel|plaster|putz|render|stuc|enduit|intonaco|enlucido"
    r"|reboco|pleister|tynk|omitk|mortar|mortel|mortier|mortero|malta|tile|flies|tegel|paint|clad"
    r"|siding|laminat|plastic|\bpvc|sheath|finish"
)


def classify(name: str, settings: Mapping[str, Verdict]) -> Verdict:
    """`settings` overrules the words. Its keys are names, in any case."""
    for key, verdict in settings.items():
        if key.casefold() == name.strip().casefold():
            return verdict
    text = _plain(name)
    if _MASONRY.search(_LOOKALIKES.sub("", text)):
        return "masonry"
    other = any(words.search(text) for words in (_LOOKALIKES, _FILLING, _OTHER))
    return "other" if other else "unknown"


def is_filling(name: str) -> bool:
    """Whether it is air, insulation or a membrane."""
    return bool(_FILLING.search(_plain(name)))


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold().replace("æ", "ae").replace("_", " "))
    return "".join(each for each in letters if not unicodedata.combining(each)).strip()
