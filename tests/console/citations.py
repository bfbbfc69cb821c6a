"""Generated citations, as a bibliographic database exports them. No work or author in them is real."""

import csv
import io
import random

COLUMNS = ["Authors", "Title", "Year", "Source title", "Volume", "Pages", "DOI", "Database"]

_SURNAMES = "Okafor Lindqvist Marchetti Tanabe Kowalczyk Ferreira Haddad Nguyen Brennan Castellanos Iyer Novak"
_JOURNALS = [
    ("Journal of Harbour Studies", "J Harb Stud"),
    ("Estuary and Coast Letters", "Estuary Coast Lett"),
    ("Annals of Island Ecology", "Ann Isl Ecol"),
]
_TITLE_PARTS = [
    "Seasonal Long-term Nocturnal Regional Unexpected Rapid Tidal Historical Uneven Delayed",
    "decline recovery migration growth dispersal mortality spawning foraging settlement abundance",
    "of",
    "eelgrass oysters cormorants lugworms herring kelp otters barnacles sandeels curlews mussels plaice",
    "after before during despite without",
    "dredging storms heatwaves trawling restoration flooding quarrying desalination",
    "in",
    "sheltered northern shallow urban brackish remote",
    "estuaries lagoons harbours fjords saltmarshes inlets",
]


def works(count, seed=1):
    """Return distinct works. Each has a volume of its own, which keeps them apart even if their titles are alike."""
    chance = random.Random(seed)
    made = []
    for index in range(count):
        authors = [f"{surname}, {chance.choice('ABEHJKLMRST')}." for surname in chance.sample(_SURNAMES.split(), 3)]
        page = chance.randrange(100, 880)
        title = " ".join(chance.choice(part.split()) for part in _TITLE_PARTS)
        values = ["; ".join(authors), title, chance.randrange(1998, 2026), chance.choice(_JOURNALS)[0], index + 11]
        values += [f"{page}-{page + 12}", f"10.5555/coast.{4000 + index}", "Northern Index"]
        made.append(dict(zip(COLUMNS, map(str, values), strict=True)))
    return made


def copy_of(work, **changes):
    return work | {"Database": "Marine Abstracts"} | changes


def abridged(work):
    """Return the work as a database with other habits has it."""
    first_page, last_page = work["Pages"].split("-")
    changes = {"Source title": dict(_JOURNALS)[work["Source title"]], "Pages": f"{first_page}-{last_page[1:]}"}
    return copy_of(work, **changes, DOI="")


def as_csv(rows):
    output = io.StringIO()
    writer = csv.DictWriter(output, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return output.getvalue()
