"""New years from a study's generators."""

import hashlib
from dataclasses import replace

import numpy as np

from decomp import InputError
from decomp.limits import BLOCKS
from problems.antares.settings import ModelSettings
from problems.antares.study import Array, Study


def draws_new_years(study: Study, settings: ModelSettings) -> bool:
    """Otherwise a sample is drawn from the years that the study plays."""
    has_weather = bool(study.weather or study.inflows)
    if settings.sample_from != "generators":
        return settings.sample_from is None and has_weather and not study.general.derated
    has_outages = any(cluster.outages is not None for area in study.areas for cluster in area.clusters)
    if study.general.derated or not (has_weather or has_outages):
        raise InputError(
            "model.sample_from is generators, but the study is derated or has no generator that leaves "
            "anything to chance. Leave the setting out."
        )
    return True


def new_years(study: Study, weights: dict[int, float], uniforms: Array) -> Study:
    """A year for each number, which picks the year of the study that lends it all that is not generated."""
    general, count = study.general, len(uniforms)
    if count * general.weeks > BLOCKS:
        raise InputError(f"{count:,} years are past the limit of {BLOCKS:,} weeks. Take a smaller sample.")
    ends = np.cumsum(list(weights.values()))
    origins = np.array(list(weights))[np.searchsorted(ends / ends[-1], uniforms, side="right")]
    digest = hashlib.sha256(study.digest.encode() + uniforms.tobytes()).hexdigest()
    seeds = np.random.SeedSequence(np.frombuffer(uniforms.tobytes(), np.uint32)).generate_state(
        len(general.seeds)
    )
    general = replace(
        general,
        years=count,
        weights=dict.fromkeys(range(count), 1.0),
        refresh=dict.fromkeys(general.refresh, 1),
        seeds=dict(zip(general.seeds, seeds.tolist(), strict=True)),
    )
    return replace(
        study,
        digest=digest,
        general=general,
        columns={draw: columns[origins] for draw, columns in study.columns.items()},
        levels={
            (kind, area, int(year)): level
            for (kind, area, origin), level in study.levels.items()
            for year in np.flatnonzero(origins == origin)
        },
        programme=study.programme and replace(study.programme, weights=None),
        origins=origins if study.origins is None else study.origins[origins],
    )
