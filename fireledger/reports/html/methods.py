"""A paragraph of methods for a paper, with its references, from what an inventory really used."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fireledger.reference import facts
from fireledger.reports.html import headline, observed
from fireledger.reports.html.boxes import PLANT_LEVELS
from fireledger.reports.html.content import Burns, Subject
from fireledger.reports.queries import provenance, report_rows
from fireledger.reports.queries.borders import NO_COUNTRY
from fireledger.reports.queries.selection import Selection
from fireledger.support.figures import percent, rounded

_COUNTRIES_NAMED = 5
_PROVIDERS = {  # by the products of fire.files
    "FIRMS": "NASA's Fire Information for Resource Management System (FIRMS)",
    "MCD14ML": "NASA's monthly files (MCD14ML)",
}
_ONLY_FORMATS = ("table", "JSON")  # such a product says nothing of where a file came from
_ERRORS = {
    "area_pct": "burned area",
    "fuel_pct": "fuel load",
    "completeness_pct": "combustion completeness",
    "factor_pct": "emission factor",
}
_SKEWED_RANGE = (
    "The range was derived from geometric standard deviations of burned area, fuel consumed and "
    "emission factor, by cover and for vegetation and organic soil apart, whose logarithms were "
    "added in quadrature. The deviations come from comparisons with mapped burned area and field "
    "plots and from the scatter of published values, and are assumed where there are none. Each "
    "mass was divided and multiplied by the result, and these ends were summed."
)
_PERIMETERS = "perimeters"  # a product of fire.files
_FROM_DETECTIONS = {
    "footprint": "as the union of their pixels' footprints",
    "model": "with fireledger's area model, which is calibrated against mapped burned area",
    "hotspot": "at {hectares:g} ha each (Stohl et al. 2007; Paris et al. 2009)",
}
_FUEL_MODEL = (
    "modelled for vegetation and organic soil from land cover, climate (Rubel et al. 2017) and "
    "season, with coefficients fitted to North American field plots (Walker et al. 2020; "
    "de Groot et al. 2009)"
)


@dataclass(frozen=True)
class Words:
    """The methods of a file that holds several pollutants."""

    paragraph: str
    factors: dict[str, str]  # a sentence for each pollutant
    references: list[str]


def methods(subjects: list[Subject], record: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By pollutant: the `paragraph`, its `references`, and `remarks` on what else to cite.

    The subjects are those of one selection, and `record` is its provenance.
    """
    strata = _strata(subjects[0])
    dry_matter = _dry_matter(subjects[0], strata, record, observed.extent(subjects[0]))
    remarks = [
        f"Cite the program as: {citation(record)}",
        "Cite the files that you loaded as their providers ask.",
    ]
    texts = {}
    for subject in subjects:
        sentences = [
            *provenance.warnings(record),
            _equation(f"Daily emissions of {subject.long_name}", record),
            *dry_matter,
            *_factors(subject, strata, record["definition"]["factors"]),
            *_phases(strata),
            _result(subject, record),
            _range(record),
            *_recalled([subject], strata, record["definition"]),
        ]
        paragraph = " ".join(sentences)
        references = _references(paragraph)
        texts[subject.pollutant] = {
            "paragraph": paragraph,
            "references": references,
            "remarks": remarks,
        }
    return texts


def of_a_file(selection: Selection, record: dict[str, Any]) -> Words:
    """Return the methods text for a data file.

    It omits the totals, the warnings and the gaps, which the file reports in its own way.
    """
    burns = Burns(selection)
    subjects = [Subject(burns, pollutant) for pollutant in selection.pollutants]
    strata = _strata(subjects[0])
    sentences = [
        _equation("Daily emissions", record),
        *_dry_matter(subjects[0], strata, record),
        *_phases(strata),
        _range(record),
        *_recalled(subjects, strata, record["definition"]),
    ]
    settings = record["definition"]["factors"]
    factors = {each.pollutant: " ".join(_factors(each, strata, settings)) for each in subjects}
    paragraph = " ".join(sentences)
    return Words(paragraph, factors, _references(" ".join([paragraph, *factors.values()])))


def citation(record: dict[str, Any]) -> str:
    """How to cite the program, as CITATION.cff has it."""
    return (
        "The fireledger developers. fireledger: a daily, 500 m wildfire emission inventory for "
        f"Northern Eurasia, in PostGIS. Version {record['program'].split()[-1]}. Software."
    )


def _references(text: str) -> list[str]:
    return [row["source"] for row in facts.table("references") if row["cited_as"] in text]


def _equation(emissions: str, record: dict[str, Any]) -> str:
    programs = _listed(each["program"] for each in record["computed_by"])
    return (
        f"{emissions} from fires were calculated on the 500 m MODIS grid with {programs} "
        f"(inventory “{record['inventory']}”), as the product of burned area, fuel consumed and "
        "emission factor (Hao et al. 2016)."
    )


def _dry_matter(
    subject: Subject, strata: pd.DataFrame, record: dict[str, Any], *extent: str
) -> list[str]:
    """Return the sentences on the study area, burned area, cover and fuel, for all pollutants."""
    return [
        _study_area(subject.selection, strata),
        *extent,
        *_area(subject, strata, record["definition"]["area"]),
        *_detections(subject),
        _cover(strata),
        *_fuel(strata),
        *_scenario(record["definition"]),
    ]


def _study_area(selection: Selection, strata: pd.DataFrame) -> str:
    if area := selection.area:
        return f"The study area was {area.name}. {area.definition or ''}".strip()
    area_km2 = strata.groupby("country")["area_km2"].sum().sort_values(ascending=False)
    shares = area_km2.drop(NO_COUNTRY, errors="ignore") / area_km2.sum()
    countries = [f"{country} ({percent(share)} of the area)" for country, share in shares.items()]
    countries[1:] = [words.replace(" of the area)", ")") for words in countries[1:]]
    if len(countries) > _COUNTRIES_NAMED + 1:
        countries[_COUNTRIES_NAMED:] = [f"{len(countries) - _COUNTRIES_NAMED} other countries"]
    west, south, east, north = selection.bounds
    return (
        "The study area was the ground that the input files cover. Its fires lay from "
        f"{_degrees(south, 'NS')} to {_degrees(north, 'NS')} and from {_degrees(west, 'EW')} to "
        f"{_degrees(east, 'EW')}, in {_listed(countries) or 'no country'}."
    )


def _degrees(degrees: float, sides: str) -> str:
    degrees = degrees - 360 if degrees > 180 else degrees
    return f"{abs(degrees):.1f}°{sides[degrees < 0]}"


def _strata(subject: Subject) -> pd.DataFrame:
    """The labels, area_km2, dry_matter_kg and soil_kg of the strata that burned."""
    selection = subject.selection
    sums = selection.daily.groupby("stratum_id")[["area_km2", "dry_matter_kg", "soil_kg"]].sum()
    return sums.join(selection.strata)


def _area(subject: Subject, strata: pd.DataFrame, settings: dict[str, Any]) -> list[str]:
    coverage = subject.burns.coverage
    products = subject.burns.products
    maps = _maps_in_words(products.loc[products["kind"] == "burned-area", "product"].tolist())
    scenes = _listed(products.loc[products["kind"] == "reflectance", "product"])
    satellites = _satellites_in_words(coverage.satellites.columns)
    how = _FROM_DETECTIONS.get(settings["detections"], f"by the method “{settings['detections']}”")
    how = how.format(hectares=facts.parameter("hotspot_area_ha"))
    origins = {
        "mapped": maps,
        "reflectance": f"scars found in {scenes} (after Urbanski et al. 2009; Hao et al. 2016)",
        "detections": f"the active-fire detections of {satellites}, {how}",
    }
    phrases = _with_shares(strata, strata["area_source"].map(origins))
    sentences = [f"Burned area was derived from {'; and from '.join(phrases)}."]
    if settings["screen_static"] and (strata["area_source"] == "detections").any():
        sentences.append("Persistent heat sources, such as gas flares, were screened out.")
    return sentences


def _detections(subject: Subject) -> list[str]:
    """Who provided the detections, and whether they were near-real-time."""
    counts = report_rows.processing(subject.selection, subject.burns.files.own)
    if not counts["detections"]:
        return []
    providers = []
    for row in subject.burns.products.query("kind == 'detections'").itertuples():
        if row.product in _ONLY_FORMATS:
            providers.append(f"files that name no provider ({row.name})")
        else:
            providers.append(_PROVIDERS.get(row.product, row.product))
    archived = counts["detections"] - counts["near_real_time"] - counts["unstated"]
    kinds = {
        "were near-real-time data, which are provisional": counts["near_real_time"],
        "were standard (archive) data": archived,
        "did not state whether the processing was near-real-time": counts["unstated"],
    }
    phrases = [
        f"{count:,} {words}" if count > 1 else f"one {words.replace('were', 'was', 1)}"
        for words, count in kinds.items()
        if count
    ]
    if len(phrases) == 1:
        phrases = [f"they {max(kinds, key=kinds.__getitem__)}"]
    if archived == counts["detections"]:
        phrases[0] += ", not near-real-time"
    return [
        f"The detections ({counts['detections']:,}) came from {_listed(providers)}; "
        f"{'; '.join(phrases)}."
    ]


def _maps_in_words(products: list[str]) -> str:
    maps = _listed(product for product in products if product != _PERIMETERS)
    maps = maps.replace("MCD64A1", "MCD64A1 of Giglio et al. 2018")
    phrases = [f"mapped burn dates ({maps})"] if maps else []
    if _PERIMETERS in products:
        phrases.append("dated fire perimeters")
    return _listed(phrases)


def _satellites_in_words(sources: pd.Index) -> str:
    modis = [source for source in sources if "MODIS" in source]
    phrases = [f"{_listed(modis)} (Giglio et al. 2003)"] if modis else []
    viirs = [source.replace("unnamed", "an unnamed") for source in sources if "VIIRS" in source]
    phrases += [f"{_listed(viirs)} (Schroeder et al. 2014)"] if viirs else []
    if "unnamed sensor" in sources:
        phrases.append("an unnamed sensor that was assumed to be MODIS")
    return _listed(phrases) or "satellites"


def _cover(strata: pd.DataFrame) -> str:
    built_in = "MODIS MCD12C1 for 2019 at 0.05° (Sulla-Menashe et al. 2019)"
    sources = strata["cover_source"].mask(strata["cover_level"] == "built-in", built_in)
    return f"Land cover was taken from {_listed(_with_shares(strata, sources))}."


def _fuel(strata: pd.DataFrame) -> list[str]:
    has_fuel = strata["fuel_level"] != "none"
    fuelled = strata[has_fuel]
    ways = {level: _fuel_in_words(level, own) for level, own in fuelled.groupby("fuel_level")}
    sentences = []
    if ways:
        phrases = _with_shares(strata, strata["fuel_level"].map(ways))
        sentences.append(f"Fuel consumption was {'; and '.join(phrases)}.")
    if not has_fuel.all():
        area_km2 = strata.loc[~has_fuel].groupby("cover_class")["area_km2"].sum()
        share = percent(area_km2.sum() / strata["area_km2"].sum())
        classes = _listed(area_km2.sort_values(ascending=False).index)
        sentences.append(f"No fuel was assigned to {share} of the burned area ({classes}).")
    completeness = [source for source in strata["completeness_source"].dropna() if source]
    if completeness:
        sentences.append(f"Combustion completeness followed {_cited(completeness)}.")
    return sentences


def _fuel_in_words(level: str, strata: pd.DataFrame) -> str:
    sources = strata["fuel_source"].unique()
    if level == "built-in mean":
        return f"taken from means by vegetation type ({_cited(sources)})"
    if level not in ("built-in model", "model with loaded data"):
        return f"taken from a loaded {level.removeprefix('nearest ')} ({_listed(sources)})"
    words = _FUEL_MODEL
    if surface := _works_in(sources):
        words += f", and surface fuels from the literature ({'; '.join(surface)})"
    basis = " ".join([*sources, *strata["soil_source"].dropna().unique()])
    loaded = re.findall(r"(?:tree cover|biomass|carbon|peat) in [^;,]+|loaded weather", basis)
    if loaded:
        words += f", using {_listed(loaded)}"
    return words


def _factors(subject: Subject, strata: pd.DataFrame, settings: dict[str, Any]) -> list[str]:
    sources = _factor_sources(subject)
    if sources.empty:
        return []
    by_plant = strata["factor_level"].isin([*PLANT_LEVELS, "land cover", "shipped land cover"])
    if settings["species"] and subject.pollutant == "BC" and by_plant.any():
        way = "plant species or genus where known, and otherwise by land cover"
        if not strata["factor_level"].isin(PLANT_LEVELS).any():
            way = "land cover, from the species that lead each class"
        named = [work for work in _works_in(sources) if work != "Huang et al. 2023"]
        works = ["May et al. 2014", "Selimovic et al. 2018", *named]
        return [
            f"Emission factors were assigned by {way}, after Huang et al. 2023; they are not that "
            f"paper's own, but were derived for fireledger from {_listed(works)}."
        ]
    is_built_in = any(row["set"] == settings["set"] for row in facts.table("factors"))
    cited = _cited(sources) if is_built_in else _listed(sources)
    return [
        f"Emission factors by vegetation type were those of the set “{settings['set']}” ({cited})."
    ]


def _scenario(definition: dict[str, Any]) -> list[str]:
    sentences = []
    for pool, words in (("vegetation", "vegetation"), ("soil", "organic soil")):
        multiplier = definition["fuel"].get(f"{pool}_multiplier", 1)  # earlier releases had none
        if multiplier != 1:
            sentences.append(
                f"In this scenario the {words} burned was multiplied by {multiplier:g}."
            )
    return sentences


def _phases(strata: pd.DataFrame) -> list[str]:
    vegetation_kg = strata["dry_matter_kg"] - strata["soil_kg"]
    smouldering_kg = vegetation_kg @ strata["smouldering_share"]
    smouldering_kg += strata["soil_kg"] @ strata["soil_smouldering_share"]
    if not smouldering_kg:
        return []
    share = percent(smouldering_kg / strata["dry_matter_kg"].sum())
    return [f"Of the dry matter, {share} was taken to smoulder, and the rest to burn in flames."]


def _factor_sources(subject: Subject) -> pd.Series:
    sources = subject.burns.factor_sources
    return sources.loc[sources["pollutant"] == subject.pollutant, "source"]


def _result(subject: Subject, record: dict[str, Any]) -> str:
    selection = subject.selection
    texts = headline.total(subject, record)
    area_km2 = subject.rows["area_km2"].sum()
    place = f" in {selection.area.name}" if selection.area else ""
    return (
        f"On the days with data ({observed.days_with_data(subject)}), "
        f"fires{place} burned {rounded(area_km2)} km² and "
        f"emitted {texts['mass']} of {subject.long_name}, with a range of {texts['range']} "
        f"({texts['range_meaning']}) for errors that are taken to be systematic."
    )


def _range(record: dict[str, Any]) -> str:
    if record["range_probability"]:
        return _SKEWED_RANGE
    settings = record["definition"]["uncertainty"]
    errors = [f"{settings[key]:g} % in {term}" for key, term in _ERRORS.items()]
    are_haos = all(settings[key] == facts.parameter(f"uncertainty_{key}") for key in _ERRORS)
    whose = "Hao et al. 2016" if are_haos else "this inventory's own settings"
    return (
        f"The range was derived by adding in quadrature errors of {_listed(errors)} ({whose}); "
        "it has no stated probability, and never goes below zero."
    )


def _recalled(
    subjects: list[Subject], strata: pd.DataFrame, definition: dict[str, Any]
) -> list[str]:
    """A sentence that names each number behind the results whose status is "recalled"."""
    numbers = _recalled_of_area(subjects[0], strata, definition["area"]["detections"])
    numbers += _recalled_of_fuel(strata)
    for subject in subjects:
        if sources := [source for source in _factor_sources(subject) if "[recalled" in source]:
            numbers.append(f"emission factors of {subject.long_name} ({_cited(sources)})")
    if not numbers:
        return []
    return [f"These values were recalled, and not checked in their sources: {'; '.join(numbers)}."]


def _recalled_of_area(subject: Subject, strata: pd.DataFrame, method: str) -> list[str]:
    sources = set(strata["area_source"].unique())
    numbers = []
    if "reflectance" in sources:
        numbers.append("the reflectance thresholds of a scar (Urbanski et al. 2009)")
    if "detections" in sources and method == "hotspot":
        numbers.append(
            f"the {facts.parameter('hotspot_area_ha'):g} ha of a detection, and the confidence of "
            f"{facts.parameter('hotspot_confidence_above'):g} % that it must pass "
            "(Stohl et al. 2007)"
        )
    if "detections" in sources and method == "model":
        first, last = str(subject.selection.first_day), str(subject.selection.last_day)
        numbers += [
            f"the days up to {row['last_day_out']} on which {row['satellite']} gave no data"
            for row in facts.table("satellites")
            if row["status"] == "recalled"
            and row["first_day_out"] <= last
            and row["last_day_out"] >= first
        ]
    return numbers


def _recalled_of_fuel(strata: pd.DataFrame) -> list[str]:
    columns = ["fuel_source", "soil_source", "completeness_source"]
    basis = "\n".join(strata[columns].drop_duplicates().stack().dropna().unique())
    numbers = [
        f"the {row['surface_kg_m2']} kg/m² of fuel in {row['class']} ({_cited([row['source']])})"
        for row in facts.table("fuel_by_cover")
        if f"surface fuel of {row['class']} ([recalled]" in basis
    ]
    carbon_share = facts.parameter("carbon_fraction")
    peat_kg_m2 = facts.parameter("peatland_kg_c_m2")
    by_sign = {
        "roots [recalled": "the ratios of roots to shoots (IPCC 2006)",
        f"{carbon_share} [recalled": f"the carbon fraction of {carbon_share} (IPCC 2006)",
        "and peat in ": f"the {peat_kg_m2:g} kg/m² of carbon in peatland",
        "dryness by loaded weather": "the Drought Code's constants for rain and stored water",
        "from NFDRS": "the rounding of the hours of rain in NFDRS",
    }
    return numbers + [words for sign, words in by_sign.items() if sign in basis]


def _with_shares(strata: pd.DataFrame, phrases: pd.Series) -> list[str]:
    """Return the distinct `phrases`, one given per stratum, largest burned area first.

    If there are several, each is followed by its share of the area.
    """
    area_km2 = strata["area_km2"].groupby(phrases).sum().sort_values(ascending=False)
    if len(area_km2) == 1:
        return list(area_km2.index)
    shares = area_km2 / strata["area_km2"].sum()
    return [f"{phrase}, for {percent(share)} of the area" for phrase, share in shares.items()]


def _works_in(sources: Iterable[str]) -> list[str]:
    """Return the short citations in references.csv that appear in any of `sources`."""
    text = "\n".join(sources)
    return [row["cited_as"] for row in facts.table("references") if row["cited_as"] in text]


def _cited(sources: Iterable[str]) -> str:
    """Return the works that `sources` cite, as text. A source with no known work is kept whole."""
    works = []
    for source in dict.fromkeys(sources):
        works += _works_in([source]) or [source]
    return "; ".join(dict.fromkeys(works))


def _listed(words: Iterable[str]) -> str:
    """The distinct words, as "a, b and c"."""
    *first, last = list(dict.fromkeys(words)) or [""]
    return f"{', '.join(first)} and {last}" if first else last
