"""What the words of a header mean, in the main European languages."""

from __future__ import annotations

import re
import unicodedata
import zoneinfo
from functools import lru_cache

from commonwatt.plugin import Role

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ß": "ss", "đ": "d", "ı": "i"})
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_NOT_A_WORD = re.compile(r"(?:[^\w.#+-]|_|(?<!\d)\.|(?<!\ba)-|(?<=\ba)-(?=\w))+")

# A meter's quadrants: +A, A+ and P+ flow in, -A, A- and P- flow out, and R and Q are reactive.
_QUADRANT = re.compile(r"(?<![^\W_])(?:([-+−–])([APRQ])[ic]?(?![^\W\d_])|([APRQ])[ic]?([-+−–])(?![^\W_]))")


def _quadrant(found: re.Match[str]) -> str:
    return " reactive " if (found[2] or found[3]) in "RQ" else " a+ " if "+" in found[0] else " a- "


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words without accents, each with a space on both sides."""
    text = _CAMEL.sub(" ", _QUADRANT.sub(_quadrant, text[:300])).lower()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_LETTERS))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return f" {_NOT_A_WORD.sub(' ', text).strip()} "


def _words(whole: str = "", parts: str = "") -> re.Pattern[str]:
    """Match any of `whole` as a word, or any of `parts` anywhere. An underscore stands for a space."""
    choices = [f"(?<= )(?:{'|'.join(whole.split())})(?= )"] if whole else []
    return re.compile("|".join(choices + parts.split()).replace("_", " "))


START = _words(
    "from von ab van vanaf fra fran od desde de dal da du kezdete",
    "start begin anfang debut inicio inizio alku alkaa poczat zacat",
)
END = _words(
    "end ends ending ended to until till til bis tot fin fine fim final hasta ate do al au slut slutt vege",
    "_end(?:e|dat|time|zeit|uhr) zeitende _eind _slut loppu paatty koniec konec",
)
TIME = _words(
    "t ts dt dag dia tag jour day data hour ora hora uur tid czas cas mtu utc unix local",
    "time date datum dato zeit tijd fecha giorno heure stamp epoch period interval aika paiva godzin changed "
    "casov idopont",
)
DATE = _words("dag dia tag jour day data pvm", "date datum dato fecha giorno paiva")
BOOKKEEPING = _words("", "revis creat publi modif insert download erstellt registrering updated")
YEAR = _words("year yr jahr annee an ano anno jaar ar rok vuosi")
MONTH = _words("month mo monat mois mes mese maand maned manad miesiac kuukausi")
DAY = _words("day dy tag jour dia giorno dag dzien paiva")
HOUR = _words("hour hours hr he h stunde std heure hora ora uur time timme tunti godzina godz hodina")
MINUTE = _words("minute min minuto minuut minuta")
PERIOD = _words("period periode periodo interval intervall intervallo slot quarter quarto kwartier viertelstunde sp")
DURATION = _words("pas duration dauer duree resolution resoluutio aufloesung auflosung length")
TOTAL = _words("total totals totaal totale totalt sum summe summa suma somme razem yhteensa 1.8.0 2.8.0", "gesamt")
SUMMARY = _words("average mean avg min max minimum maximum mittelwert durchschnitt moyenne subtotal count")
COUNTER = _words(
    "index counter reading register lectura lettura leitura lukema",
    "zahlerstand zaehlerstand meterstand malerstand matarstallning cumul kumul",
)
SUBSTITUTE = _words("", "ersatzwert substitut")
VALUE = _words("value values wert valeur valor valore waarde verdi varde arvo maara wartosc hodnota state", "messwert")
ENERGY = _words(
    "use used delivered received volume volum quantity maara maengde imported exported",
    "energ electricity elektriciteit usage consum consom verbrauch verbruik "
    "forbru kulutus zuzycie spotreba menge bezug einspeis afname levering",
)
POWER = _words(
    "power demand load last moc teho effekt vykon snaga putere",
    "teljesitm leistung puissance potenc potenz vermogen lastgang",
)
REMARK = _words(
    "flag note notes nature estado stato etat laatu name address",
    "status qualit kvalitet estimat metod method valid comment descri beschreib omschrijv bemerk adres anschrift",
)
IDENTIFIER = _words(
    "id ids no nr num number ean cups pod prm mprn mpan nmi esiid cpe ppe code obis obiscode row unnamed version",
    "nummer numero serial tunnus identif punktsid zahlpunkt zaehlpunkt tyyppi",
)
REGISTER = _words(
    r"(?:t|tarif+|tariff?a|register|tarifa|taryfa|telwerk|fascia|rate|zone|strefa|f|p|l)_?\d [\w]*#?[eb]\d "
    r"[12]\.8\.[1-9] "
    r"(?:phase|phs|ph|fase|faza|faze|fas|vaihe|leg|mains?|line)_?[abc123] "
    "vt mt hph hch hpb hcb onpeak midpeak on mid super natt nat yo paiva dia noche giorno notte dzien noc dzienna "
    "nocna szczytowa pozaszczytowa vysoky nizky "
    "day night dag nacht tag jour nuit peak off offpeak shoulder high low normal normaal dal laag hoog piek "
    "ht nt hp hc heures pleines creuses punta llano valle vazio ponta cheias hochtarif niedertarif "
    "general generalusage controlled controlledload load usage tariff tarief"
)
PHASE_LETTER = re.compile(r"(?:^ [abc](?= )| [abc] $| [abc](?= (?:k )?k?wh?s? $))")
ACTIVE = _words("active act returned ret", "wirk")
METER = _words("meter flat home house unit apartment building", "zahler zaehler wohnung haus")
MAINS = _words("mains main_[abc123] main_panel", "whole_ho")
HOME = re.compile(
    r" (?:(?:total|whole|to) "
    r")?(?:home|house|household|site|building|haus|haushalt|maison|huis|woning|casa|hogar|hus|koti|dom)"
    r"(?: (?:total|power|energy|[km]|[km]?wh?s?))* "
)
# What other meters measure, often in kWh too. Many languages join it to the next word.
_FUELS = (
    r"gas gaz water wasser eau m3 therm therms ccf gazu gazpar plynu? kaasu\w* (?:erd|aard|natur|maa)(?:gas|kaasu)\w* "
    r"(?:gas|gaz|wasser|water|vatten|vand|vann)s?(?:verbr|forbr|bezug|zahl|zaehl|meter|menge|afname|usage|cons)\w* "
    r"(?:fernwa|fernwae|fjarrva|fjernva)rme\w* kaukolam\w* stadsverwarming stadswarmte district_heat(?:ing)?"
)
FUEL = _words(_FUELS, "reactiv blind")
# Words that tell the direction only where two headers differ by nothing else.
INWARD = _words("in del fwd forward pos positive incoming inbound entrante entrata entrada entree ein inn")
OUTWARD = _words("out rec rev reverse neg negative outgoing outbound saliente uscita salida saida sortie aus ut uit")
DOWNLOAD = _words(r"(?:data|daten|csv)_?export (?:exported|exportiert|generated)_(?:on|at|by|am|\d+)")
SUPPLY = _words("", "liefer abgabe livrat")
QUARTER = _words("quarter cuarto quarto quart kwartier viertelstunde qh")
ZONE = _words("tz timezone zeitzone", "time_zone")
DERIVED = _words("", "po_z?bilans")

_PRICE = _words("pris hinta cena rrp pvpc pun", "price preis prix prijs prezz precio preco spotpris elpris")
TARIFF = _words("tariff tarif tarief tarifa tariffa spot rate")
_WHICH_TARIFF = _words(r"\d day night dag nacht low high normal normaal laag hoog peak dal")
_ELECTRICITY = _words("electricity elektriciteit electricite electricidad strom stroom")
_NOT_THE_HOME = _words(
    rf"{_FUELS} kva varh [3-8]\.(?:[5789]|29)\.\d",
    r"kvar reactiv reakt reatt blind biern induct indut capacit batter self_consum autoconsum eigenverbr "
    r"eigendeck jalov powerwall akku "
    r"#[kq]\d",
)
_METERED = (
    r"(?:meter|compteur|contador|contatore|licznik|usage|consum\w*|consom\w*|zuzycie|spotreba|service|fuel|commodity"
    r"|type|sparte|medium|energie)"
)
_FUEL = _words(_FUELS).pattern
_FUEL_METER = re.compile(rf"{_METERED} (?:\w+ )?{_FUEL}|{_FUEL} {_METERED}|^ (?:natural )?{_FUEL} (?:\d|$)")
_NOT_ENERGY = _words(
    "va var cost costs cout costo coste custo amount betrag bedrag importe charges standing eur usd gbp "
    "volt voltage current ampere temp soc co2 hz ghi dni dhi r[1-4] q[1-4]",
    "kosten kostnad temperat lampotila spannung irradia humid",
)
_EXTREME = _words("max min maximum minimum maximale")
_ROLES: dict[Role, re.Pattern[str]] = {
    "export": _words(
        r"received returned ret sald sold salg solgt myynti a- as 2\.(?:[5789]|29)\.\d \w*#b\d",
        "export einspeis eingespeist ruckspeis rueckspeis rucklief inject injec inyec iniett immess immission "
        "terug "
        "vertid exceden surplus uberschuss feed_?in to_(?:the_)?grid ins_netz vers_le_reseau in_rete a_la_red "
        "naar_het_net 売電 逆潮流 oddan inmat dodavka verkkoon oddaj betaplal "
        "visszatapl predan vendid vendut "
        "zuruckge zurueckge pretok grid_feed",
    ),
    "generation": _words(
        "pv solar yield inverter ertrag",
        "generat generac gerac erzeug produ opwek tuotanto vyroba proizvod termeles photovolt fotovolt",
    ),
    "import": _words(
        r"delivered purchased bought ae a\+ kopt osto kjop kob 1\.(?:[578]|29)\.\d \w*#e\d",
        "import bezug offtake afname levering prelev soutirage pobor pobran from_(?:the_)?grid vom_netz "
        "aus_dem_netz depuis_le_reseau dalla_rete de_la_red van_het_net 買電 順潮流 odber uttag uttak prejet "
        "prevzem preuzet vetelez",
    ),
    "load": _words(
        "usage use used load demand cons conso last generalusage controlledload",
        "consum consom verbrauch verbruik forbru kulutus zuzycie spotreba poraba potrosnja tarbimine suvartoj "
        "paterin fogyaszt lastgang courbe_de_charge",
    ),
    "net": _words("net netto saldo grid"),
}
_PLAINLY_OUTFLOW = _words("production produktion produksjon", "einspeis injection immess teruglever oddan")

_ENERGY_UNIT = re.compile(
    r"(k|m|kilo|mega)[ -]?w(?:att)?[ -]?h(?:(?:ou)?r)?s?(?![a-z])|(?<![a-z])whs?(?![a-z])|watt.?hour"
)
_POWER_UNIT = re.compile(r"(?<![a-z])(?:([km])w|(kilo|k)?watts?)(?![a-z])|(?:^|[(\[_ ])w\s*(?:[)\]]|$)")
_PER_ENERGY = re.compile(
    r"([a-zöøłč]+\.?|c?[€$£¢¥円₹₩])?[ _]*(?:/|per|pro|par|por)[ _]*([km])wh|(eur|usd|gbp|ct|p)_([km])wh"
)
_MINOR_MONEY = re.compile(
    r"(?<![a-z])(?:euro?|€)?(?:c€|cts?|cents?|centen|c[eé]ntim[eo]s?|c[eê]ntimos?|centesimi|centavos?|sentti[aä]?"
    r"|grosz[ey]?|öre|øre|ore)(?![a-z])|¢"
)
_YIELD_UNIT = re.compile(r"(k?w)h?[ _]*(?:/|per)[ _]*\1p?(?![a-z])|capacity.factor")
_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "euro": "EUR", "zł": "PLN", "kr": "kr", "kč": "CZK", "ft": "HUF"}
_SIGNS |= {"¥": "JPY", "円": "JPY", "yen": "JPY", "₹": "INR", "₩": "KRW", "won": "KRW", "lei": "RON"}
_ZONES = {
    "CET": "cet cest mez mesz",
    "EET": "eet eest",
    "Europe/London": "bst",
    "WET": "wet",
    "Etc/GMT-10": "aest",
    "UTC": "utc gmt zulu",
}


def unit_in(text: str) -> str | None:
    """The unit that a header or a cell names, spelt as a series' `unit`."""
    lower = text.lower()
    if "w" not in lower and "factor" not in lower:
        return None
    if _YIELD_UNIT.search(lower):
        return "kW/kW"
    if price := _PER_ENERGY.search(lower):
        if re.search(r"co2|(?<![a-z])k?g\W*(?:/|per)", lower):
            return None
        return f"{_money(lower, price[1] or price[3] or '')}/{'kWh' if (price[2] or price[4]) == 'k' else 'MWh'}"
    if re.search(r"wh?/m", lower):
        return None
    if energy := _ENERGY_UNIT.search(lower):
        unit = {"k": "kWh", "m": "MWh", "": "Wh"}[(energy[1] or "")[:1]]
        return unit[:-1] if re.match(r"/h\b", lower[energy.end() :]) else unit
    if power := _POWER_UNIT.search(lower):
        return {"k": "kW", "m": "MW", "": "W"}[(power[1] or power[2] or "")[:1]]
    return None


def unit_in_remark(text: str) -> str | None:
    """The unit in a label or a preamble, where '9 kW', 'KW 12' or 'High Street W' name none."""
    stray = re.search(r"\d ?[km]?w|kw ?\d|(?<!\b[ei]n) w$", text.lower()) and not re.match(r"(?i)kwh", text)
    return None if stray else unit_in(text)


def _money(text: str, word: str) -> str:
    if word in ("p", "pence") or "pence" in text:
        return "p"
    if word.rstrip(".") in ("c", "c€", "c$", "¢", "rp", "gr", "snt") or _MINOR_MONEY.search(text):
        return "ct"
    return _SIGNS.get(word) or (word.upper() if len(word) == 3 and word.isascii() and word.isalpha() else "")


def names_cents(text: str) -> bool:
    """Whether a price's header names hundredths of a currency."""
    lower = text.lower()
    return bool(_MINOR_MONEY.search(lower) or re.search(r"\b(?:pence|snt|rappen)\b|[(\[][pc][)\]]| p$", lower))


def role_in(text: str, unit: str | None) -> Role:
    """What a header or label says that its values measure."""
    folded = fold(text)
    if unit == "kW/kW":
        return "generation"
    if (unit and "/" in unit) or _PRICE.search(folded):
        return "price"
    if _NOT_THE_HOME.search(folded) or (not unit and _NOT_ENERGY.search(folded)):
        return "other"
    if _EXTREME.search(folded) and not (unit or "").endswith("h"):
        return "other"
    role = next((role for role, words in _ROLES.items() if words.search(folded)), None)
    # "Low tariff" and "Day rate" name a meter's registers; a tariff or rate by itself is a price.
    if not unit and TARIFF.search(folded) and not _WHICH_TARIFF.search(folded):
        return "price" if role is None or folded.endswith(" rate ") else role
    return role or ("load" if _ELECTRICITY.search(folded) else "unknown")


def role_in_preamble(text: str) -> Role:
    """A preamble is full of stray words, such as 'export' for the download itself. Trust only the plainest."""
    folded = [fold(line) for line in text.splitlines()]
    inflow = any(_ROLES[role].search(line) for role in ("load", "import") for line in folded)
    return "export" if not inflow and any(map(_PLAINLY_OUTFLOW.search, folded)) else "unknown"


def fuel_in_preamble(text: str) -> str | None:
    """The line that says that this meter is not for electricity. A supplier's name may hold 'gas' too."""
    if re.search(r"ele[ck]tr|strom|stroom|sahko", " ".join(map(fold, text.splitlines()))):
        return None
    return next((line for line in text.splitlines() if _FUEL_METER.search(fold(line))), None)


def zone_in(text: str) -> str | None:
    """The time zone that a header names."""
    for name in re.findall(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[A-Za-z_/]+", text):
        if name in zoneinfo.available_timezones():
            return str(name)
    if fixed := re.search(r"(?:UTC|GMT) ?([+-])(0?\d|1[0-2])(?::?00)?(?![\d:])", text, re.IGNORECASE):
        return f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{int(fixed[2])}" if int(fixed[2]) else "UTC"
    words = set(fold(text).split())
    return next((zone for zone, names in _ZONES.items() if words.intersection(names.split())), None)
