import pytest
from pytest import approx

import decomp
from tests.commands import decomp as command
from tests.commands import summary
from tests.problems.syfop.cases import short_example


@pytest.fixture
def case(tmp_path):
    return decomp.example("syfop", tmp_path / "case")


def test_two_ranks_find_the_optimum_of_the_extensive_form(tmp_path):
    case = short_example(tmp_path / "case", days=2)
    options = "--method", "benders", "--gap", 1e-7, "--set", "splitting.block_hours=24"
    done = command("solve", case, *options, "--out", tmp_path / "out", ranks=2)
    whole = decomp.solve(case, decomp.Settings(method="extensive"))
    assert done.returncode == 0 and "6 blocks" in done.stdout
    assert summary(tmp_path / "out")["objective"] == approx(whole.objective, rel=1e-7)
    assert len(set(whole.scenario_costs.values())) == 3


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (
            "network.toml",
            "convert_factor = 0.4",
            "convert_facter = 0.4",
            ['node "gas_turbine"', "Did you mean convert_factor"],
        ),
        ("network.toml", "storage_loss = 0\n", "", ['node "tank"', "storage.storage_loss is missing"]),
        ("network.toml", 'column = "wind"', 'colum = "wind"', ["Did you mean input_profile.column"]),
        ("network.toml", '"NodeFixOutput"', '"NodeFixOut"', ['Did you mean "NodeFixOutput"']),
        ("network.toml", '["tank"]', '["tanks"]', ['node "factory"', 'Did you mean "tank"']),
        ("network.toml", '["electrolyser"]', '["tank"]', ["tank -> tank is a circle"]),
        ("network.toml", 'gas = "MW"', "", ['"gas" has no unit']),
        ("network.toml", "20 kg/MWh", "20 kg", ['node "electrolyser": convert_factor is in kg']),
        ("network.toml", "weight = 2", "wieght = 2", ["weather_year[1].wieght", "Did you mean"]),
        ("network.toml", "second.csv", r"second\u0000", ["no file can have such a name"]),
        ("second.csv", "wind", "wnid", ["second.csv, row 1, column wnid", 'Did you mean "wind"']),
        ("third.csv", "2030-04-01 05:00", "2031-04-01 05:00", ["third.csv: has no row for 2030-04-01 05:00"]),
        ("series.csv", "01 05:00,", "01 05:00,-", ["series.csv, row 7, column wind", "from 0 to 1"]),
    ],
)
def test_a_fault_names_its_place(case, file, old, new, words):
    text = (case / file).read_text()
    assert old in text
    (case / file).write_text(text.replace(old, new, 1))
    with pytest.raises(decomp.InputError) as caught:
        decomp.check(case)
    assert [word for word in words if word not in str(caught.value)] == []
