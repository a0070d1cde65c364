"""Fit the area model of `standard` to the real files in ../shared/data, and write its table.

    ./run python scripts/fit_area_model.py

One least-squares fit takes in two kinds of target: MODIS and VIIRS should give the reference areas,
and each satellite should give the area that Terra and Aqua give together.
"""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial

import in_memory
import numpy as np
import pandas as pd
import references
from scipy.optimize import least_squares

from fireledger.compute.burned_area import sample_maps
from fireledger.compute.burned_area.sample_maps import Model
from fireledger.compute.burned_area.terrain import CROPLAND, FOREST, STEPPE
from fireledger.geo import grid
from fireledger.reference import facts, satellites
from fireledger.settings import inventory

# Maps miss most field fires, so this one is not fitted.
CROPLAND_KM2 = 1.42
CROPLAND_SOURCE = (
    "GFED5.1's cropland area (after GloCAB, Hall et al. 2024) for each MODIS detection on "
    "cropland, in Ukraine in 2006"
)
# The others: where the search starts, the unit and the meaning.
FITTED = {
    "forest_km2": (0.35, "km2", "The area that a detection by Terra and Aqua stands for in forest"),
    "steppe_km2": (1.2, "km2", "The same in steppe"),
    "terra_ratio": (1, "1", "Terra alone takes twice that area times this; Aqua, twice over this"),
    "viirs_forest_ratio": (0.25, "1", "One VIIRS takes this times that area in forest"),
    "viirs_steppe_ratio": (0.25, "1", "The same in steppe"),
    "viirs_cropland_ratio": (0.35, "1", "The same in cropland"),
    "forest_gap_km": (4, "km", "The widest gap between Terra's and Aqua's detections that burned"),
    "steppe_gap_km": (10, "km", "The same in steppe"),
    "lone_gap_ratio": (
        1.7,
        "1",
        "For one satellite of any kind, gaps this many times wider burned",
    ),
    "forest_share": (0.7, "1", "The most that burns of a cell of forest"),
}
SETTINGS = inventory.built_in("standard").area
WIDEST_KM = np.array([12, 15, 15, 15, 15])  # more than any fit fills, for each observer
FULL_WEIGHT_KM2 = 10_000  # a smaller area is a noisier target, and counts for less
BOX_DEGREES = 2
_MARKS_IN_A_SEARCH = 50_000
_PULL = 0.2
_STEP = 0.05  # of each logarithm, for the slopes


@dataclass
class Sample:
    """One sample's marks, thinned to some of its cells so that a fit can try many models."""

    marks: np.ndarray
    km2_scale: np.ndarray  # for each mark: from the cells kept to all cells of its terrain

    @classmethod
    def of(cls, detections: np.ndarray, keep: int = _MARKS_IN_A_SEARCH) -> "Sample":
        marks = np.concatenate(list(_marks_by_tile(detections)))
        marks = marks.take(np.argsort(marks["cell"], kind="stable"))
        _, cell_index = np.unique(marks["cell"], return_inverse=True)
        chance = np.random.default_rng(0).random(cell_index.max() + 1)[cell_index]
        is_kept = chance < keep / len(marks)

        km2 = sample_maps.area_km2(marks, model_of(first_guess()), SETTINGS)
        all_km2 = np.bincount(marks["terrain"], km2, minlength=3)
        kept_km2 = np.bincount(marks["terrain"], km2 * is_kept, minlength=3)
        kept = marks.compress(is_kept)
        return cls(kept, (all_km2 / kept_km2.clip(1e-9))[kept["terrain"]])

    def km2(self, model: Model) -> np.ndarray:
        """The area that each mark stands for."""
        return sample_maps.area_km2(self.marks, model, SETTINGS) * self.km2_scale

    def km2_by_terrain(self, model: Model) -> np.ndarray:
        return np.bincount(self.marks["terrain"], self.km2(model), minlength=3)


def _marks_by_tile(detections: np.ndarray) -> Iterator[np.ndarray]:
    """Here we know which satellites a file has, so nothing is judged from the detections."""
    platforms = set(np.unique(detections["platform"]).tolist())
    is_both = platforms <= {satellites.UNKNOWN, satellites.MODIS} or len(platforms) == 2
    for place in in_memory.places(detections):
        fires = place.fires
        count = 1 + is_both * satellites.in_service(satellites.AQUA, fires["day"])
        if len(fires):
            yield sample_maps.marks(fires, count, place.tile, place.terrain, WIDEST_KM)


# Targets. Each returns errors that should be zero, most of them weighted logarithms of a ratio.
Target = Callable[[Model], list[float]]


def _error(km2: float, reference_km2: float) -> float:
    weight = np.sqrt(min(reference_km2 / FULL_WEIGHT_KM2, 1))
    return weight * np.log(km2 / reference_km2)


def _wild_area(sample: Sample, reference_km2: float, model: Model) -> list[float]:
    """A reference for all but cropland."""
    return [_error(sample.km2_by_terrain(model)[:CROPLAND].sum(), reference_km2)]


def _one_fire(sample: Sample, reference_km2: float, model: Model) -> list[float]:
    """The only reference for VIIRS, so it has full weight though it is small."""
    return [np.log(sample.km2(model).sum() / reference_km2)]


def _boxes(sample: Sample, box: np.ndarray, reference: pd.Series, model: Model) -> list[float]:
    """The total, and its pattern, which tells many small fires from a few large ones."""
    km2 = pd.Series(sample.km2(model)).groupby(box).sum().reindex(reference.index, fill_value=0)
    pattern = np.sqrt(km2 / reference.sum()) - np.sqrt(reference / reference.sum())
    return [_error(km2.sum(), reference.sum()), *pattern]


def _same_area(samples: dict[str, Sample], model: Model) -> list[float]:
    """Each satellite against Terra and Aqua together; VIIRS also in forest and in steppe."""
    km2 = {name: sample.km2_by_terrain(model) for name, sample in samples.items()}
    both = km2.pop("MODIS")
    errors = [np.log(each.sum() / both.sum()) for each in km2.values()]
    if "VIIRS" in km2:
        errors += [np.log(km2["VIIRS"][kind] / both[kind]) / 2 for kind in (FOREST, STEPPE)]
    return errors


def _box_of(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return np.asarray(lat // BOX_DEGREES * 1000 + lon // BOX_DEGREES)


def _samples(sensors: dict[str, np.ndarray]) -> dict[str, Sample]:
    return {name: Sample.of(detections) for name, detections in sensors.items()}


def targets() -> dict[str, list[Target]]:
    """The targets of each place and year. A cross-validation leaves one such group out."""
    found: dict[str, list[Target]] = {}
    for name, sensors in references.sensor_pairs().items():
        sensors.pop("Second VIIRS", None)  # it tests whether one VIIRS can stand for another
        found[name] = [partial(_same_area, _samples(sensors))]
    for year, km2 in references.arctic_reference().items():
        sample = Sample.of(references.detections(references.arctic_files()[year]))
        found[f"Arctic {year}"] = [partial(_wild_area, sample, km2)]
    creek = Sample.of(references.detections(references.CREEK))
    found["Creek Fire"] = [partial(_one_fire, creek, references.CREEK_KM2)]
    return found | _country_targets()


def _country_targets() -> dict[str, list[Target]]:
    wild_km2 = {("Canada", year): km2 for year, km2 in references.NBAC_KM2.items()}
    for year in (2016, 2019):
        wild_km2["Kazakhstan", year] = references.gwis_km2()["other"]["Kazakhstan", year]

    files = references.country_years()
    found: dict[str, list[Target]] = {}
    for (country, year), km2 in wild_km2.items():
        samples = _samples(references.by_satellite(references.detections(files[country, year])))
        reference = partial(_wild_area, samples["MODIS"], km2)
        found[f"{country} {year}"] = [reference, partial(_same_area, samples)]

    sample = Sample.of(references.detections(files["Kazakhstan", 2018]), 4 * _MARKS_IN_A_SEARCH)
    firecci = references.firecci_2018("Kazakhstan")
    by_box = firecci["km2"].groupby(_box_of(firecci["lon"], firecci["lat"])).sum()
    box = _box_of(*grid.centre(sample.marks["cell"]))
    found["Kazakhstan 2018"] = [partial(_boxes, sample, box, by_box)]
    return found


def first_guess() -> np.ndarray:
    """The search is made in the logarithms of the numbers."""
    return np.log([start for start, _, _ in FITTED.values()])


def model_of(logs: np.ndarray) -> Model:
    values = dict(zip(FITTED, np.exp(logs).tolist(), strict=True))
    return Model(cropland_km2=CROPLAND_KM2, **values)


def _errors(groups: dict[str, list[Target]], logs: np.ndarray) -> dict[str, np.ndarray]:
    model = model_of(logs)
    errors = {name: np.concatenate([each(model) for each in own]) for name, own in groups.items()}
    # Wider gaps can stand in for larger detections. A weak pull to the first guess decides that.
    return errors | {"pull": _PULL * (logs - first_guess())}


def _slopes(groups: dict[str, list[Target]], logs: np.ndarray) -> dict[str, np.ndarray]:
    """How each group's errors change with each number. Gaps fill in jumps, so steps are wide."""
    steps = np.eye(len(logs)) * _STEP
    pairs = [(_errors(groups, logs + step), _errors(groups, logs - step)) for step in steps]
    slopes = {}
    for name in pairs[0][0]:
        slopes[name] = np.transpose([up[name] - down[name] for up, down in pairs]) / (2 * _STEP)
    return slopes


def fit(
    groups: dict[str, list[Target]], start: np.ndarray, slopes: dict[str, np.ndarray] | None = None
) -> np.ndarray:
    """The logarithms of the best numbers. Known `slopes` save time near a known answer."""

    def errors(change: np.ndarray) -> np.ndarray:
        return np.concatenate(list(_errors(groups, start + change).values()))

    def jacobian(change: np.ndarray) -> np.ndarray:
        by_group = slopes or _slopes(groups, start + change)
        return np.concatenate([by_group[name] for name in [*groups, "pull"]])

    found = least_squares(errors, np.zeros(len(start)), jacobian, ftol=1e-3, xtol=1e-2, max_nfev=12)
    return start + found.x


def held_out_models() -> dict[str, Model]:
    """For each place and year, the model that is fitted to all the others."""
    groups = targets()
    shipped = np.log([getattr(Model.fitted(), name) for name in FITTED])
    slopes = _slopes(groups, shipped)
    models = {}
    for left_out in groups:
        others = {name: own for name, own in groups.items() if name != left_out}
        models[left_out] = model_of(fit(others, shipped, slopes))
    return models


def main() -> None:
    model = model_of(fit(targets(), first_guess()))
    assert (model.widest_km <= WIDEST_KM).all(), "gaps were not looked for that wide"
    rows = []
    for name, value in asdict(model).items():
        if name in FITTED:
            _, unit, meaning = FITTED[name]
            rows.append(
                (name, f"{value:.3g}", unit, "fitted", "scripts/fit_area_model.py", meaning)
            )
        else:
            rows.append((name, value, "km2", "derived", CROPLAND_SOURCE, "The same in cropland"))
    table = pd.DataFrame(rows, columns=["name", "value", "unit", "status", "source", "meaning"])
    table.to_csv(facts.DATA / "area_model.csv", index=False)
    print(table[["name", "value", "unit"]].to_string(index=False))


if __name__ == "__main__":
    main()
