"""The lines that GEOS-Chem needs in HEMCO_Config.rc and HEMCO_Diagn.rc to use our files.

They define every scale factor that they use: the stock ones differ from template to template.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fireledger.geo.lonlat import Bounds
from fireledger.reference import chemistry, daily_cycle, facts
from fireledger.reference.daily_cycle import HOURS_A_DAY
from fireledger.reports.exports import hemco_days
from fireledger.reports.exports.hemco_days import ALL_LAYERS, Field, Layer, Phases
from fireledger.reports.queries.selection import Selection

# The ids, categories and hierarchy used in HEMCO's configuration.
_MASK_ID = 1900
_DAILY_CYCLE_ID = 1901
_ALL_LAYERS_ID = 1910  # the ids of the single layers follow this one
_FIRST_SHARE_ID = 1930
_OWN_CATEGORY = 50
_FIRE_CATEGORY = 5
_HIERARCHY = 10
# In GEOS-Chem's carbon template, the only one with these switches, category 5 means landfills for
# CH4 and land exchange for CO2. There, CH4 from fires is category 9.
_FIRE_CATEGORIES = {
    "CH4": {".not.USE_CH4_DATA": _FIRE_CATEGORY, "USE_CH4_DATA": 9},
    "CO2": {".not.USE_CO2_DATA": _FIRE_CATEGORY},
}
# The HEMCO extensions that emit from fires, each with the name of its mask field. HEMCO reads a
# field only if its extension is on, so the extensions cannot share one.
_EXTENSIONS = {111: ("GFED", "OUTSIDE"), 112: ("GFAS", "OUTSIDE_GFAS")}
_MULTIPLY = 1
_DIVIDE = -1
_LONGEST_LABEL = 40  # HEMCO cuts names at 61 characters
_LONGEST_LINE = 255  # in bytes; comments may be longer


@dataclass(frozen=True)
class _Species:
    """A GEOS-Chem species, emitted as `share` times a variable of the files.

    `share_id` is the id of that scale factor, or None if the share is 1.
    """

    name: str
    variable: str
    share: float = 1
    share_id: int | None = None


@dataclass(frozen=True)
class Lines:
    """The HEMCO configuration lines for an export whose files have time steps of `hours`."""

    selection: Selection
    pollutants: list[Field]
    organic_gases: list[Field]
    phases: Phases
    layers: list[Layer]  # the layers that receive smoke
    hours: int

    def configuration(self, title: str, mask_bounds: Bounds) -> str:
        """The text for each section of HEMCO_Config.rc."""
        mask_box = _in_whole_degrees(mask_bounds)
        mask = f"{self._label}_MASK {self._mask_file} MASK 2000/1/1/0 C xy 1 1 {mask_box}"
        sections = [
            self._heading(title),
            *map(self._switches, _EXTENSIONS),
            [*map(self._fitted, self._base_emissions()), *self._displacements()],
            ["# EXTENSION DATA", *map(self._outside, _EXTENSIONS)],
            [*map(self._fitted, self._scale_factors())],
            ["# MASKS", f"{_MASK_ID} {mask}"],
        ]
        return "\n\n".join("\n".join(lines) for lines in sections) + "\n"

    def diagnostics(self) -> str:
        """The text for HEMCO_Diagn.rc: a line for each GEOS-Chem species."""
        lines = ["# The stock BioBurn diagnostics read an extension, and miss these."]
        for species in self._species:
            name = species.name
            source = f"{name} 0 {_OWN_CATEGORY} -1"
            lines.append(f"Emis{name}_{self._label} {source} 2 kg/m2/s {name}_from_wildfires")
        return "\n".join(lines) + "\n"

    @property
    def left_to_gfed(self) -> list[str]:
        """The species that GEOS-Chem takes from GFED, and that this export does not supply."""
        of_pollutants = [row["species"] for row in facts.table("geos_chem")]
        gases = [each.species for each in chemistry.factors() if each.mechanism == "GEOS-Chem"]
        supplied = {species.name for species in self._species}
        return [name for name in dict.fromkeys(of_pollutants + gases) if name not in supplied]

    @cached_property
    def _species(self) -> list[_Species]:
        variables = {field.name: field.variable for field in self.pollutants}
        species = []
        for share_id, row in enumerate(facts.table("geos_chem"), _FIRST_SHARE_ID):
            if row["pollutant"] in variables:
                share = float(row["kg_per_kg"])
                own_id = None if share == 1 else share_id
                species.append(_Species(row["species"], variables[row["pollutant"]], share, own_id))
        return species + [_Species(field.name, field.variable) for field in self.organic_gases]

    @property
    def _folder(self) -> str:
        plain = re.sub(r"\W", "_", self.selection.inventory, flags=re.ASCII)
        return f"FIRE_{plain.upper()}"

    @property
    def _label(self) -> str:
        return self._folder[:_LONGEST_LABEL]

    @property
    def _mask_file(self) -> str:
        return f"$ROOT/{self._folder}/{self.selection.inventory}_mask.nc"

    def _fitted(self, line: str) -> str:
        """Return the line with its label shortened, if necessary, to fit HEMCO's line length."""
        excess = max(len(line.encode()) - _LONGEST_LINE, 0)
        kept = max(len(self._label) - excess, len("FIRE"))
        return line.replace(self._label, self._label[:kept], 1)

    def _source(self, variable: str, is_by_step: bool) -> str:
        """Return the file, variable, time range and time flag of a HEMCO entry.

        Only the exact flag (EFY) stops a run outside the period. That flag also looks for the hour
        at which the run starts, unless the hour is a wildcard.
        """
        file = hemco_days.file_name(self.selection, self.hours, "$YYYY$MM$DD")
        days = f"{self.selection.first_day.year}-{self.selection.last_day.year}/1-12/1-31"
        times = f"{days}/0-23 RFY" if is_by_step else f"{days}/* EFY"
        return f"$ROOT/{self._folder}/{file} {variable} {times}"

    def _heading(self, title: str) -> list[str]:
        period = f"{self.selection.first_day} to {self.selection.last_day}"
        lines = [
            f"# {title}, {period}. Put the mask and the .nc4 files in $ROOT/{self._folder}/.",
            "# A run stops outside that period, so it must take in the spin-up.",
        ]
        used = {species.variable for species in self._species}
        unused = [field.name for field in self.pollutants if field.variable not in used]
        if unused:
            listed = ", ".join(unused)
            lines.append(f"# No line is given for {listed}: no single GEOS-Chem species matches.")
        if self.left_to_gfed:
            lines.append(f"# Not supplied, and left to GFED: {' '.join(self.left_to_gfed)}")
        return lines

    def _switches(self, extension: int) -> list[str]:
        inventory, field = _EXTENSIONS[extension]
        lines = [
            f"# EXTENSION SWITCHES, under extension {extension} ({inventory}), if there is one.",
            f"# Hierarchy does not reach extensions, so without these {inventory} is added on top.",
        ]
        for species in self._species:
            lines.append(f"    --> ScaleField_{species.name:<6} : {self._label}_{field}")
        return lines

    def _outside(self, extension: int) -> str:
        _, field = _EXTENSIONS[extension]
        source = f"{self._mask_file} OUTSIDE 2000/1/1/0 C"
        return f"{extension} {self._label}_{field} {source} xy 1 * - 1 1"

    def _base_emissions(self) -> list[str]:
        lines = [
            "# BASE EMISSIONS, a line for each species and layer. They have a category of their",
            "# own and no mask, so that no mass is lost where a model's box straddles the mask.",
        ]
        if self.phases.smouldering:
            lines.append("# Flames rise and follow the daily cycle. Smouldering is low and even.")
        cycle_id = _DAILY_CYCLE_ID if self.hours == HOURS_A_DAY else None
        lowest = self.layers[0]
        for species in self._species:
            flaming = self.phases.of_flames(species.variable)
            for layer_id, layer in enumerate(self.layers, _ALL_LAYERS_ID + 1):
                ids = [_ALL_LAYERS_ID, layer_id, species.share_id, cycle_id]
                lines.append(self._emission(species, str(layer.top_m), flaming, layer, ids))
            if smouldering := self.phases.smouldering.get(species.variable):
                ids = [species.share_id]
                lines.append(self._emission(species, "SMOULDERING", smouldering, lowest, ids))
        return lines

    def _emission(
        self, species: _Species, part: str, variable: str, layer: Layer, ids: list[int | None]
    ) -> str:
        """The line that puts a variable, times the scale factors of `ids`, into a layer."""
        source = self._source(variable, is_by_step=self.hours < HOURS_A_DAY)
        bottom = f"{layer.bottom_m}m" if layer.bottom_m else "1"
        scale_ids = "/".join(str(number) for number in ids if number) or "-"
        return (
            f"0 {self._label}_{species.name}_{part} {source} xyL={bottom}:{layer.top_m}m kg/m2/s "
            f"{species.name} {scale_ids} {_OWN_CATEGORY} {_HIERARCHY}"
        )

    def _displacements(self) -> list[str]:
        lines = ["# These zeros replace QFED, GFAS, FINN and the other fires inside the mask."]
        names = [species.name for species in self._species]
        if "NO" in names:
            names.append("NO2")  # FINN has some, and our NO holds all the NOx
        for name in names:
            for switch, category in _FIRE_CATEGORIES.get(name, {"": _FIRE_CATEGORY}).items():
                line = (
                    f"0 {self._label}_{name}_ZERO{category} 0.0 - - - xy kg/m2/s "
                    f"{name} {_MASK_ID} {category} {_HIERARCHY}"
                )
                lines += [f"((({switch}", line, f"))){switch}"] if switch else [line]
        return lines

    def _scale_factors(self) -> list[str]:
        lines = ["# SCALE FACTORS"]
        if self.hours == HOURS_A_DAY:
            multiples = "/".join(f"{value:.5f}" for value in _mean_cycle(self.selection))
            lines.append(f"{_DAILY_CYCLE_ID} {self._label}_CYCLE {multiples} - - - xy 1 1")
        else:
            lines.append("# The files hold the daily cycle already. Do not add another.")
        variables = [ALL_LAYERS, *(layer.variable for layer in self.layers)]
        for number, variable in enumerate(variables, _ALL_LAYERS_ID):
            operator = _DIVIDE if variable == ALL_LAYERS else _MULTIPLY
            source = self._source(self.phases.of_flames(variable), is_by_step=False)
            lines.append(f"{number} {self._label}_{variable} {source} xy 1 {operator}")
        for species in self._species:
            if species.share_id:
                name = f"{self._label}_TO_{species.name}"
                lines.append(f"{species.share_id} {name} {species.share:g} - - - xy 1 1")
        return lines


def notes_on_length(configuration: str) -> list[str]:
    """Return a warning if a line is too long for HEMCO, as a long non-Latin name can make it."""
    lines = [line for line in configuration.splitlines() if not line.startswith("#")]
    if max(len(line.encode()) for line in lines) <= _LONGEST_LINE:
        return []
    return [
        f"HEMCO reads lines of {_LONGEST_LINE} bytes at most, and some are longer. "
        "Give the inventory a shorter name."
    ]


def _mean_cycle(selection: Selection) -> np.ndarray:
    """Return the selection's daily cycle of flaming: 24 multiples of the mean, by local hour."""
    rows = selection.daily
    cover = selection.of_stratum(rows, "cover")
    kg = selection.flaming_kg(rows)
    at_greenwich = np.zeros(len(rows))
    by_hour = kg[:, None] * daily_cycle.flame_shares(cover, at_greenwich, hours=1)
    if not kg.any():
        return np.ones(HOURS_A_DAY)
    return by_hour.sum(axis=0) / kg.sum() * HOURS_A_DAY


def _in_whole_degrees(bounds: Bounds) -> str:
    """West/south/east/north, rounded outwards."""
    west, south = np.floor(bounds[:2]).clip(min=-180)
    east, north = np.ceil(bounds[2:]).clip(max=180)
    return f"{west:.0f}/{south:.0f}/{east:.0f}/{north:.0f}"
