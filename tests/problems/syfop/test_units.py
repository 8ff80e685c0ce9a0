"""Units that pint would read otherwise than they are meant."""

import subprocess
import sys

import pint
import pytest
from pytest import approx

import decomp
from problems.syfop import Network, Node, NodeFixOutput, ureg
from tests.problems.syfop.cases import short_example


def network(flow, unit, **source):
    """Its objective is the flow in `unit`."""
    plant = Node("plant", [], "stuff", f"1 EUR/({unit})", **source)
    return Network([plant, NodeFixOutput("town", [plant], "stuff", flow)], steps=1, units={"stuff": unit})


@pytest.mark.parametrize(
    ("flow", "unit", "number", "note"),
    [
        ("1 tonnes/h", "t/h", 1, ""),
        ("1 kt/d", "t/h", 1000 / 24, ""),
        ("1 short_ton/h", "kg/h", 907.18474, ""),
        ("1 MMBtu/h", "kW", 293.0711, ""),
        ("2 m3/h", "l/h", 2000, ""),
        ("1 oil_barrel/h", "l/h", 158.9873, ""),
        ("240 ml/h", "l/h", 0.24, ""),
        ("1 Mt/a", "t/h", 1e6 / 8766, "8766 hours"),
        ("8766 MWh/y", "MW", 1, "8766 hours"),
        ("3.6 Gcal/h", "MW", 4.184, "4.184 J"),
        (1 * ureg.gal / ureg.h, "l/h", 3.785412, "US one"),
        (ureg.GW, "MW", 1000, ""),
        (pint.Unit("t/h"), "kg/h", 1000, ""),
    ],
    ids=str,
)
def test_what_a_unit_is_read_as(flow, unit, number, note):
    problem = network(flow, unit)
    assert problem.series(problem.blocks()[0])["given"].item() == approx(number, rel=1e-6)
    assert [note in text for text in problem.notes()] == [True] * bool(note)


@pytest.mark.parametrize(
    ("flow", "remedy"),
    [
        *((f"1 {word}/h", "t or tonne") for word in ("ton", "tons", "kton", "Mton")),
        (1 * ureg.ton / ureg.h, "t or tonne"),
        (ureg.kton / ureg.h, "t or tonne"),
        (1 * ureg.kt / ureg.h, "kilotonne"),
        ("1 mt/h", "Write t for"),
        (1 * ureg.mt / ureg.h, "Write t for"),
        ("1 MT/h", "t or Mt"),
        ("1e308 Gt/h", "too large"),
        ("1 gr/h", "g for grams"),
        *((f"1 {word}", "capital M") for word in ("mW", "mWh/h", "mtoe/h", "m€/t")),
        (1 * ureg.mW, "capital M"),
        ("1 T€/t", "k, M or G"),
        ("1 ct/kWh", "such as EUR"),
        ("1 MBtu/h", "kBtu or MMBtu"),
        ("1 bbl/d", "oil_barrel"),
        *((f"1 {word}/h", r"m\*\*3") for word in ("Nm3", "Nm³", "Mm³", "mcm")),
    ],
    ids=str,
)
def test_a_doubtful_unit_is_refused_with_its_remedy(flow, remedy):
    with pytest.raises(decomp.InputError, match=f'node "town": output_flow .*{remedy}'):
        network(flow, "t/h")


def test_a_unit_that_no_factor_converts():
    with pytest.raises(decomp.InputError, match="offset or a logarithm"):
        network("20 dBm", "MW")


def test_a_doubtful_unit_of_a_commodity():
    with pytest.raises(decomp.InputError, match=r'units\.stuff: "ton" may mean'):
        network("1 t/h", "ton/h")


def test_a_bare_unit_is_one_of_it_but_a_text_needs_its_number():
    keys = {"input_flow_costs": "1 k€/t"}
    assert decomp.solve(network("2 t/h", "t/h", convert_factor=ureg.kg / ureg.t, **keys)).objective == approx(
        2 + 2000 * 1000
    )
    with pytest.raises(decomp.InputError, match="Write a number"):
        network("t/h", "t/h")


def test_a_script_may_define_an_exchange_rate():
    code = "from problems.syfop import ureg; ureg.define('USD = 0.5 EUR'); print(ureg('4 USD').to('EUR').m)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "2.0\n"


def test_a_series_in_tons_and_a_table_that_is_not_read(tmp_path):
    case = short_example(tmp_path / "case", days=1)
    for name in ("fourth.csv", "README.txt"):
        (case / name).write_text("")
    assert [note.split(": ")[-1] for note in decomp.load(case).notes()] == ["fourth.csv."]
    text = (case / "network.toml").read_text()
    (case / "network.toml").write_text(text.replace('unit = "MW"', 'unit = "ton/h"'))
    with pytest.raises(decomp.InputError, match='node "town": "ton" may mean'):
        decomp.load(case)
