"""The load, wind, solar and hydro generators, against the laws that their parameters state."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import decomp
from problems.antares.draws import generated
from problems.antares.draws.correlation import factor, shrunk
from problems.antares.draws.diffusion import Diffusion
from problems.antares.draws.stream import NormalPairs, Stream, normal
from problems.antares.files.general import month_starts
from problems.antares.year import Hours
from tests import commands
from tests.problems.antares.paper import settings, simulate, week

SCALE = 10_000
"""A capacity so large that whole MW hide nothing."""
NORMAL = (10, 2, 0, 0)
HOUR_OF_DAY = np.arange(8760) % 24


def study_of(folder, years=1, areas="a", kind="load", **general):
    """Each year has a series of its own."""
    fresh = {"refreshtimeseries": kind, f"refreshinterval{kind}": 1}
    study = week(folder, **{"nbyears": years, "generate": kind} | fresh | general)
    for area in areas:
        study.area(area, unserved=1)
    return study


def process(study, area, law, numbers, theta=0.05, mu=1, shape=1, kind="load", **keys):
    folder = f"input/{kind}/prepro/{area}"
    study.section(f"{folder}/settings.ini", "general", {"distribution": law, "capacity": SCALE} | keys)
    study.matrix(
        f"{folder}/data.txt", np.column_stack(np.broadcast_arrays(*np.atleast_1d(*numbers, theta, mu))), 12
    )
    study.matrix(f"{folder}/k.txt", np.broadcast_to(shape, (12, 24)).T, 24)


def correlate(study, kind, sections, mode="annual"):
    study.section(f"input/{kind}/prepro/correlation.ini", "general", {"mode": mode})
    for name, pairs in sections.items():
        study.section(f"input/{kind}/prepro/correlation.ini", name, pairs)


def drawn(study, pick=lambda area: area.load, problem=None):
    """By area, year and step."""
    system = (problem or decomp.load(study.folder)).system
    years = [Hours(system, year, 0, 365) for year in system.general.weights]
    return np.array([[hours.column(pick(area)) for hours in years] for area in system.areas], float)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


LAWS = {
    "Uniform": ((1, 1, 2, 5), stats.uniform(2, 3)),
    "Beta": ((2, 5, 1, 3), stats.beta(2, 5, 1, 2)),
    "Normal": (NORMAL, stats.norm(10, 2)),
    "WeibullShapeA": ((2, 7, 0, 0), stats.weibull_min(2, 0, 7)),
    "GammaShapeA": ((3, 2, 1, 0), stats.gamma(3, 1, 2)),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_process_has_its_law_and_its_autocorrelation(tmp_path, name):
    (numbers, law), study = LAWS[name], study_of(tmp_path, years=20)
    process(study, "a", name, numbers)
    (values,) = drawn(study) / SCALE
    # Some 4000 values are as good as independent, which puts the 1 % point of the distance at 0.026.
    assert stats.kstest(values[:, ::5].ravel(), law.cdf).statistic < 0.026
    assert (values.mean(), values.std()) == approx((law.mean(), law.std()), abs=0.05 * law.std())
    for lag in (1, 10, 30):
        assert correlation(values[:, lag:], values[:, :-lag]) == approx(np.exp(-0.05 * lag), abs=0.03)


@pytest.mark.parametrize(
    ("laws", "accurate", "within"),
    [
        (("Normal", "Normal", "Normal"), "", 0.03),
        (("Normal", "Normal", "Normal"), "load", 0.03),
        # The correlation of the moves is right only at the means.
        (("Beta", "Normal", "Uniform"), "", 0.08),
    ],
)
def test_areas_have_the_stated_correlations_though_their_memories_differ(tmp_path, laws, accurate, within):
    study = study_of(tmp_path, 20, "abc", accuracy_on_correlation=accurate)
    for area, law, theta in zip("abc", laws, (0.02, 0.04, 0.03), strict=True):
        process(study, area, law, LAWS[law][0], theta)
    correlate(study, "load", {"annual": {"b%a": 0.6, "c%a": -0.4}})
    a, b, c = drawn(study)
    assert [correlation(a, b), correlation(a, c), correlation(b, c)] == approx([0.6, -0.4, 0], abs=within)


def test_the_accurate_correlation_follows_where_the_processes_stand(tmp_path):
    """Skewed processes often move unequally far, which weakens a correlation that is set at their means."""
    found = []
    for accurate in ("", "load"):
        study = study_of(tmp_path / f"with {accurate}", 30, "ab", accuracy_on_correlation=accurate)
        for area in "ab":
            process(study, area, "Gamma", (1, 1, 0, 0), 0.004)
        correlate(study, "load", {"annual": {"b%a": 0.5}})
        found.append(correlation(*drawn(study)))
    assert found[0] + 0.03 < found[1] == approx(0.5, abs=0.06)


def test_each_month_has_its_own_law_shape_and_correlation_from_any_first_month(tmp_path):
    study = study_of(tmp_path, 10, "ab", first_month_in_year="july")
    shape = 1 + np.outer(np.arange(12) == 7, np.arange(24) == 18)
    for area in "ab":
        process(study, area, "Normal", (10 + np.arange(12), 0.5, 0, 0), 0.2, shape=shape)
    correlate(study, "load", {"annual": {"b%a": 0.1}, "0": {"b%a": 0.9}, "6": {"a%b": -0.7}}, "monthly")
    a, b = drawn(study) / SCALE
    month = ((np.arange(12) + 6) % 12).repeat(24 * np.diff(month_starts(6)))
    means = [a[:, (month == m) & (HOUR_OF_DAY != 18)].mean() for m in range(12)]
    assert means == approx(10 + np.arange(12), abs=0.08)
    assert a[:, (month == 7) & (HOUR_OF_DAY == 18)].mean() == approx(34, abs=0.2)
    found = [correlation(a[:, month == m], b[:, month == m]) for m in (0, 6, 3)]
    assert found == approx([0.9, -0.7, 0], abs=0.08)


def test_mu_averages_the_last_hours(tmp_path):
    plain, smooth = (study_of(tmp_path / name) for name in ("plain", "smooth"))
    process(plain, "a", "Normal", NORMAL)
    process(smooth, "a", "Normal", NORMAL, mu=3)
    means = np.convolve(drawn(plain)[0, 0], np.ones(3) / 3)[2:744]
    assert drawn(smooth)[0, 0, 2:744] == approx(means, abs=1)


def test_a_law_with_two_ends_cuts_what_the_shape_takes_beyond_them(tmp_path):
    study = study_of(tmp_path, kind="solar")
    process(study, "a", "Beta", (2, 2, 0, 1), shape=3.0 * (np.arange(24) == 12), kind="solar")
    values = drawn(study, lambda area: area.solar)[0, 0]
    assert not values[HOUR_OF_DAY != 12].any() and values.max() == SCALE


@pytest.mark.parametrize("when", ["before-conversion", "after-conversion"])
def test_translation_and_conversion(tmp_path, when):
    speeds, study = study_of(tmp_path / "speeds", kind="wind"), study_of(tmp_path / "power", kind="wind")
    process(speeds, "a", "Weibull", (2, 7, 0, 0), kind="wind")
    process(study, "a", "Weibull", (2, 7, 0, 0), kind="wind", conversion=True, translation=when, capacity=100)
    study.matrix("input/wind/prepro/a/conversion.txt", [[-1e19, 3, 12, 20, 21, 1e19], [9, 0, 1, 1, 0, 9]], 2)
    study.matrix("input/wind/prepro/a/translation.txt", np.arange(24))
    speed = drawn(speeds, lambda area: area.wind)[0, 0] / SCALE + HOUR_OF_DAY * (when[0] == "b")
    power = 100 * np.clip(np.minimum((speed - 3) / 9, 21 - speed), 0, 1) + HOUR_OF_DAY * (when[0] == "a")
    assert drawn(study, lambda area: area.wind)[0, 0] == approx(power, abs=0.51)


@pytest.mark.parametrize("theta", [0.03, 1e-3, 1e-5])
def test_months_side_by_side_give_the_one_path_through_all_series(tmp_path, theta):
    """The slowest process remembers more than a year."""
    study = study_of(tmp_path, 3)
    process(study, "a", "Normal", NORMAL, theta)
    steps = max(round(100 * theta), 1)
    # Of each two pairs the second stays, and the first process takes its second number.
    chance = normal(NormalPairs(1005489).take(2 * 3 * 8760 * steps))[1::2].imag
    position, path = 10.0, []
    for move in chance.tolist():
        position += theta * (10 - position) / steps + 2 * (2 * theta / steps) ** 0.5 * move
        path.append(position)
    assert drawn(study).ravel() / SCALE == approx(path[steps - 1 :: steps], abs=1e-3)


def test_a_series_does_not_depend_on_which_others_are_wanted(tmp_path):
    study = study_of(tmp_path, areas="ab")
    for area, law in zip("ab", ("Beta", "GammaShapeA"), strict=True):
        process(study, area, law, LAWS[law][0], 0.01)
    generator = decomp.load(study.folder).system.study.weather["load"]
    alone, last = (list(Diffusion(generator, 0, 1, False).paths(numbers))[-1] for numbers in ([3], [0, 2, 3]))
    assert np.array_equal(alone[1], last[1])


def test_skipping_normal_numbers_is_drawing_them():
    tries = 2 * Stream(7).take(100_000, 2) - 1
    accepted = tries[(tries**2).sum(axis=1) <= 1] @ [1, 1j]
    pairs = NormalPairs(7)
    assert np.array_equal(pairs.take(5), accepted[:5])
    pairs.skip(60_000)
    assert np.array_equal(pairs.take(15_000), accepted[60_005:75_005])


def test_a_matrix_that_is_no_correlation_is_shrunk_just_enough():
    wanted = np.full((1, 3, 3), -0.9) + 1.9 * np.eye(3)
    moved, lower = shrunk(wanted, np.eye(3)[None])
    assert moved[0, 1, 0] == approx(-0.5, abs=1e-3) and lower[0] @ lower[0].T == approx(moved[0])
    assert factor(np.ones((1, 3, 3)))[1].all() and not factor(wanted)[1].any()


def river(study, area, mean=50_000, deviation=20_000, least=0, most=1e9, share=0.25, persistence=0.6):
    numbers = np.column_stack(np.broadcast_arrays(*np.atleast_1d(mean, deviation, least, most, share)))
    study.matrix(f"input/hydro/prepro/{area}/energy.txt", numbers, 12)
    study.section(
        f"input/hydro/prepro/{area}/prepro.ini", "prepro", {"intermonthly-correlation": persistence}
    )


def monthly(values):
    return np.add.reduceat(values, np.array(month_starts(0)[:-1]) * (values.shape[-1] // 365), axis=-1)


def test_monthly_inflows_are_log_normal_and_correlated(tmp_path):
    study = study_of(tmp_path, 400, "ab", "hydro")
    river(study, "a")
    river(study, "b", 80_000, 10_000, persistence=0)
    correlate(study, "hydro", {"annual": {"b%a": 0.4}})
    a, b = np.log(monthly(drawn(study, lambda area: area.hydro.inflow)) / 0.75)
    spread = np.log1p(0.4**2) ** 0.5
    assert (
        stats.kstest(a[:, ::6].ravel(), stats.norm(np.log(50_000) - spread**2 / 2, spread).cdf).pvalue > 0.01
    )
    assert (np.exp(b).mean(), np.exp(b).std()) == approx((80_000, 10_000), rel=0.03)
    lagged = [correlation(own[:, lag:], own[:, :-lag]) for own, lag in ((a, 1), (a, 2), (b, 1))]
    assert [*lagged, correlation(a, b)] == approx([0.6, 0.36, 0, 0.4], abs=0.04)


def test_inflows_keep_their_limits_their_pattern_and_their_share_of_river(tmp_path):
    study = study_of(tmp_path, 10, kind="hydro")
    river(study, "a", np.where(np.arange(12) == 3, 0, 50_000), least=40_000, most=60_000)
    pattern = np.arange(365) % 3
    study.matrix("input/hydro/common/capacity/inflowPattern_a.txt", pattern, 365)
    problem = decomp.load(study.folder)
    (stored,), (run,) = (
        drawn(study, pick, problem) for pick in (lambda a: a.hydro.inflow, lambda a: a.hydro.run_of_river)
    )
    totals = np.delete(monthly(stored) + monthly(run), 3, axis=1)
    assert (totals.min(), totals.max()) == approx((40_000, 60_000), abs=1) and not monthly(stored)[:, 3].any()
    assert monthly(run) == approx(monthly(stored) / 3, abs=1)
    assert stored[0, :31] == approx(pattern[:31] / pattern[:31].sum() * stored[0, :31].sum(), abs=1)
    assert not run.reshape(10, 365, 24)[:, pattern == 0].any()


def three_series(folder, **general):
    study = study_of(folder, 6, **{"nbtimeseriesload": 3} | general)
    process(study, "a", "Normal", NORMAL, 0.01)
    return study


def test_years_choose_among_the_series_of_their_refresh(tmp_path):
    every = drawn(three_series(tmp_path / "all", nbtimeseriesload=1))[0]
    columns = (3 * Stream(5005489).take(6, 4)[:, 0]).astype(int)
    refreshed = three_series(tmp_path / "refreshed", refreshintervalload=4)
    assert np.array_equal(drawn(refreshed)[0], every[columns + 3 * (np.arange(6) >= 4)])
    (refreshed.folder / "study.antares").write_text("[antares]\nversion = 9.3\n")
    assert np.array_equal(drawn(refreshed)[0], every[columns])
    assert any("has no refresh" in note for note in decomp.load(refreshed.folder).notes())
    derated = drawn(three_series(tmp_path / "derated", derated=True))[0, 0]
    assert derated == approx(every[:3].mean(axis=0), abs=0.5)


def test_check_runs_no_generator(tmp_path, monkeypatch):
    study = three_series(tmp_path, generate="load, hydro, thermal")
    river(study, "a")
    study.cluster("a", "gas", 3, 100, 10)
    study.matrix("input/thermal/prepro/a/gas/data.txt", [[2, 1, 0.3, 0, 0, 0]], 365)
    monkeypatch.delattr(Diffusion, "paths")
    monkeypatch.delattr(generated, "monthly_energies")
    monkeypatch.delattr("problems.antares.system.units_up")
    assert decomp.check(study.folder).facts["generators"] == "load, hydro, thermal"


def test_a_sample_has_new_years_of_the_same_law(tmp_path):
    study = study_of(tmp_path, 1, "ab", intra_modal="load", nbtimeseriesload=50)
    for area in "ab":
        process(study, area, "Normal", NORMAL, 0.01)
    correlate(study, "load", {"annual": {"b%a": 0.8}})
    problem = decomp.load(study.folder)
    uniforms = np.random.default_rng(1).random((2, 30, 1))
    first, again, other = (drawn(study, problem=problem.sample(uniforms[n])) / SCALE for n in (0, 0, 1))
    assert np.array_equal(first, again) and len(np.unique(np.vstack([first[0], other[0]]), axis=0)) == 60
    assert (first.mean(), first.std(), correlation(*first)) == approx((10, 2, 0.8), abs=0.1)
    own = decomp.load(study.folder, {"sample_from": "years"}).sample(uniforms[0])
    assert [block.name for block in own.blocks()] == ["year 1, week 1"]


def test_a_confidence_interval_from_the_generators_holds_the_true_optimum(tmp_path):
    """A MW pays if the load exceeds it in a fifth of the hours. That is a newsvendor's problem."""
    study = study_of(tmp_path)
    process(study, "a", "Normal", NORMAL, 0.01, capacity=10)
    study.cluster("a", "new", 1, 1000, 0, enabled=False)
    study.candidate("new", cluster="a.new", annual_cost_per_mw=168 / 5, max_investment=1000)
    optimum = 168 * (100 / 5 + 20 * stats.norm.pdf(stats.norm.ppf(0.8)))
    sampled = settings(sampling={"scenarios": 12}, gap=1e-6)
    found = decomp.confidence_interval(study.folder, sampled, replications=3, batches=4, confidence=0.99)
    assert 0.7 * optimum < found.optimum[0] < optimum < found.optimum[1] < 1.3 * optimum


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_ranks_get_the_generated_years_that_one_rank_has(tmp_path, command):
    study = three_series(tmp_path, generate="load, hydro", **{"simulation.end": 14})
    river(study, "a")
    study.hydro("a", 0, 500, properties={"reservoir": True, "reservoir capacity": 1e6})
    flags = ["--set", "sampling.scenarios=3"] * (command == "solve")
    done = commands.decomp(command, study.folder, "--out", tmp_path / "out", *flags, ranks=2)
    assert done.returncode == 0, done.stderr
    asked = decomp.Settings(sampling={"scenarios": 3} if flags else {})
    alone = decomp.solve(study.folder, asked) if flags else decomp.simulate(study.folder, None, asked)
    assert commands.summary(tmp_path / "out")["annual_system_cost"] == approx(
        alone.summary["annual_system_cost"], rel=1e-9
    )


def test_stored_and_drawn_series_take_the_place_of_a_generator_unless_they_are_empty(tmp_path):
    study = three_series(tmp_path, generate="load, hydro", nbyears=2)
    river(study, "a")
    with pytest.raises(
        decomp.InputError, match=r"(?s)load_a.txt: is empty.*model.stored_series.*a/mod.txt: is"
    ):
        decomp.load(study.folder, {"stored_series": True})
    study.matrix("input/load/series/load_a.txt", 20)
    study.matrix("input/hydro/series/a/ror.txt", 5)
    with pytest.raises(decomp.InputError, match=r"a/mod.txt: is empty"):
        decomp.load(study.folder, {"stored_series": True})
    study.matrix("input/hydro/series/a/mod.txt", 0, 365)
    assert simulate(study, stored_series=True).objective == approx(168 * 15)
    study.matrix("elsewhere/load/a.txt", [[30, 40]])
    assert simulate(study, stored_series=True, drawn_series="elsewhere").objective == approx(168 * 30)


def test_drawn_series_that_are_not_read_are_named(tmp_path):
    study = three_series(tmp_path, nbyears=1)
    study.matrix("elsewhere/loads/a.txt", 30)
    with pytest.raises(decomp.InputError, match=r"no file of a generated series, only loads/a.txt"):
        decomp.load(study.folder, {"drawn_series": "elsewhere"})
    study.matrix("elsewhere/load/a.txt", 30)
    assert "not read: loads/a.txt" in str(decomp.load(study.folder, {"drawn_series": "elsewhere"}).notes())


@pytest.mark.parametrize(
    ("kind", "stored", "parameters"),
    [
        ("load", "load_a.txt", "settings.ini"),
        ("wind", "wind_a.txt", "settings.ini"),
        ("hydro", "a/ror.txt", "energy.txt"),
    ],
)
def test_a_generator_of_zeros_does_not_replace_a_series_in_silence(tmp_path, kind, stored, parameters):
    study = study_of(tmp_path, kind=kind)
    study.matrix(file := f"input/{kind}/series/{stored}", 100)
    with pytest.raises(decomp.InputError, match=f"{parameters}: is missing, and .* has {file} generated"):
        decomp.load(study.folder)
    (folder := study.folder / f"input/{kind}/prepro/a").mkdir(parents=True, exist_ok=True)
    (folder / parameters).touch()
    assert f"these series are zero: {file}" in str(decomp.load(study.folder).notes())


@pytest.mark.parametrize("file", ["data.txt", "k.txt"])
def test_empty_parameters_have_a_note(tmp_path, file):
    process(study := study_of(tmp_path), "a", "Normal", NORMAL)
    (study.folder / "input/load/prepro/a" / file).write_text("")
    assert f"input/load/prepro/a/{file}" in str(decomp.load(study.folder).notes())


def test_check_does_not_judge_a_year_by_the_mean_inflows(tmp_path):
    study = study_of(tmp_path, kind="hydro")
    study.hydro("a", 100, 100)
    river(study, "a", mean=1000, deviation=0, share=0)
    study.matrix("input/hydro/series/a/mingen.txt", 50)
    assert decomp.check(study.folder).investments == 0
    with pytest.raises(decomp.InputError, match=r"prepro/a/energy.txt: in year 1"):
        decomp.simulate(study.folder)


def test_an_empty_series_has_a_note_where_something_else_is_expected(tmp_path):
    study = study_of(tmp_path, kind="wind", generate="")
    process(study, "a", "Normal", NORMAL, kind="wind")
    study.cluster("a", "gas", 1, 10, 1)
    files = "wind/series/wind_a.txt", "load/series/load_a.txt", "thermal/series/a/gas/series.txt"
    for file in (*files, "solar/series/solar_a.txt"):
        (study.folder / "input" / file).write_text("")
    (note,) = (note for note in decomp.load(study.folder).notes() if "count as zeros" in note)
    assert note.endswith(", ".join(f"input/{file}" for file in files) + ".")


def test_a_generator_with_no_capacity_gives_nothing_and_one_with_no_shape_its_translation(tmp_path):
    study = study_of(tmp_path, areas="ab")
    for area, capacity in zip("ab", (0, 5), strict=True):
        process(study, area, "Normal", NORMAL, shape=0, capacity=capacity, translation="after-conversion")
        study.matrix(f"input/load/prepro/{area}/translation.txt", 7)
    assert drawn(study).mean(axis=(1, 2)).tolist() == [0, 7]
    assert any("prepro/a has no capacity" in note for note in decomp.load(study.folder).notes())


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("load/prepro/a/data.txt", "1\t1\t5\t2\t1\t1\n" * 12, "a/data.txt, row 1: has its lower end"),
        ("load/prepro/a/data.txt", "1\t1\t0\t1\t-1\t1\n" * 12, "theta below zero"),
        ("load/prepro/a/data.txt", "1\t1\t0\t1\t1\t24\n" * 12, "column 6 from 1 to 23"),
        ("load/prepro/a/data.txt", "", "has no beta law"),
        (
            "load/prepro/a/settings.ini",
            "[general]\ncapacity=1\ndistribution=poisson",
            "Write one of: uniform",
        ),
        (
            "load/prepro/a/settings.ini",
            "[general]\ncapacity=1\nconversion=true",
            "conversion.txt: is missing",
        ),
        ("load/prepro/a/settings.ini", "[general]\ncapacty=1", 'Did you mean "capacity"'),
        ("load/prepro/correlation.ini", "[annual]\na%d = 0.5", 'row 2: .* names "d", which is no area'),
        ("load/prepro/correlation.ini", "[annual]\na%b = 1.5", "from -1 to 1"),
        ("load/prepro/correlation.ini", "[annual]\na%b=.9\na%c=.9\nb%c=-.9", "month 1 that contradict"),
        ("hydro/prepro/correlation.ini", "[annual]\na%b=.9\na%c=.9\nb%c=-.9", "that contradict each other"),
        ("hydro/prepro/a/energy.txt", "5\t1\t9\t8\t0\n" * 12, "Swap columns 3 and 4"),
        ("hydro/common/capacity/inflowPattern_a.txt", "1\n" * 31 + "0\n" * 334, "row 32: starts a month"),
    ],
)
def test_bad_parameters_are_refused_with_their_place(tmp_path, file, text, message):
    study = study_of(tmp_path, areas="abc", generate="load, hydro")
    river(study, "a")
    for area in "abc":
        process(study, area, "Beta", (2, 2, 0, 1))
    (study.folder / "input" / file).write_text(text)
    with pytest.raises(decomp.InputError, match=message):
        decomp.load(study.folder)
