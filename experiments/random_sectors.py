"""Random openTEPES cases that add sectors, cascades and the rarer grid and reserve rules to the others."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from random_cases import COMMON, TRUE_ZERO, UNIT_COLUMNS, Cells, RandomCase, Rows, records

HYDROGEN_COLUMNS = """ProductionFunctionH2ToPower MaximumStorageH2 MaximumChargeH2 InitialStorageH2
StorageTypeH2 MaximumProductionH2 ProductionCostH2"""
PIPE_COLUMNS = """InitialNode FinalNode Circuit Length InitialPeriod FinalPeriod TTC TTCBck SecurityFactor
FixedInvestmentCost FixedChargeRate BinaryInvestment InvestmentLo InvestmentUp"""
RESERVOIR_COLUMNS = """Reservoir StorageType OutflowsType InitialPeriod FinalPeriod InitialStorage
MinimumStorage MaximumStorage FixedInvestmentCost FixedChargeRate BinaryInvestment"""
CASCADE = (
    "ReservoirToHydro HydroToReservoir ReservoirToPumpedHydro PumpedHydroToReservoir ReservoirToReservoir"
)


class RandomSectors(RandomCase):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.more: dict[str, Rows] = {}
        self.options |= {"IndHardZeroENS": int(self.chance(0.08))}
        for name in ("IndBinRsrInvest", "IndBinNetH2Invest", "IndBinNetHeatInvest"):
            self.options[name] = self.random.choice([0, 0, 1, 1, 2])
        for feature, probability in (
            (self._heat, 0.35),
            (self._hydrogen, 0.35),
            (self._cascade, 0.35),
            (self._line_limits, 0.25),
            (self._ptdf, 0.25),
            (self._ramp_reserves, 0.25),
            (self._activation, 0.25),
            (self._stable_times, 0.2),
            (self._groups, 0.25),
        ):
            if self.chance(probability):
                feature()

    def tables(self) -> dict[str, Rows]:
        columns = f"{UNIT_COLUMNS} {HYDROGEN_COLUMNS}".split()
        generation = records(columns, [COMMON | unit for unit in self.units])
        return super().tables() | {"Data_Generation": generation} | self.more

    def _add(self, cells: Cells, euros_an_hour: float = 0.0) -> Cells:
        unit: Cells = {"Generator": f"g{len(self.units)}", "Node": self.random.choice(list(self.nodes))}
        unit |= self._decision("Investment", euros_an_hour) if euros_an_hour and self.chance(0.4) else {}
        self.units.append(unit := unit | {"Availability": 0.9} | cells)
        return unit

    def _write(self, table: str, columns: Sequence[Any]) -> None:
        """A column of lines is a tuple, with a part for each header row."""
        first, *others = zip(*(c if isinstance(c, tuple) else [c] for c in columns), strict=True)
        values = [self.series[table].get(column, [None] * len(self.keys)) for column in columns]
        levels = [(*key, *row) for key, *row in zip(self.keys, *values, strict=True)]
        header: Rows = [["Period", "Scenario", "LoadLevel", *first], *(["", "", "", *own] for own in others)]
        self.more[f"Data_{table}"] = header + levels

    def _carrier(self, name: str, size: float, imports: bool) -> None:
        for node in self.nodes:
            if self.chance(0.6):
                self.profile(f"Demand{name}", node, -0.2 * size * (imports and self.chance(0.3)), size, 0.9)
        self._write(f"Demand{name}", list(self.nodes))
        pipes = [
            COMMON
            | {
                "InitialNode": start,
                "FinalNode": end,
                "Circuit": "c0",
                "SecurityFactor": self.between(0.7, 1),
            }
            | {"TTC": self.between(0.1 * size, size), "TTCBck": self.maybe(0.4, 0.1 * size, size)}
            | (self._decision("Investment", self.between(20, 500)) if self.chance(0.3) else self._lifetime())
            for start, end in itertools.combinations(self.nodes, 2)
            if self.chance(0.5)
        ]
        self.more[f"Data_Network{name}"] = records(PIPE_COLUMNS.split(), pipes)

    def _fuel(self) -> Cells:
        cells = {"LinearTerm": self.between(1, 2), "FuelCost": self.between(8, 70)}
        return cells | {"CO2EmissionRate": self.maybe(0.7, 0.1, 0.5), "EFOR": self.maybe(0.3, 0.02, 0.1)}

    def _heat(self) -> None:
        self._carrier("Heat", 60, imports=False)
        self.parameters["HTNSCost"] = self.between(100, 900)
        for _ in range(self.random.randint(1, 4)):
            heat, kind = self.between(15, 60), self.random.choice(["chp", "boiler", "pump", "hydrogen"])
            cells: Cells = {"MaximumPowerHeat": heat, "OMVariableCost": self.maybe(0.5, 0.5, 5)}
            if kind == "pump":
                cells |= {"MaximumCharge": heat / 3, "ProductionFunctionHeat": self.between(0.25, 0.5)}
            elif kind == "hydrogen":
                cells |= {"ProductionFunctionH2ToHeat": self.between(25000, 40000)}
                self.parameters["HNSCost"] = self.between(4, 12)
            else:
                cells |= self._fuel() | {"MinimumPowerHeat": self.maybe(0.15, 0.1, 1)}
            if kind == "chp":
                cells |= {"MaximumPower": self.between(20, 70), "MinimumPower": self.maybe(0.3, 0.1, 1)}
                cells |= {"ConstantTerm": self.maybe(0.4, 5, 30), "BinaryCommitment": self.flag(0.5)}
            self._add(cells, heat * self.between(2, 60))
        margins = [
            (period, area, self.maybe(0.25, 0.1, 0.5)) for period in self.periods for area in self.areas
        ]
        self.more["Data_ReserveMarginHeat"] = [["Period", "Area", "ReserveMargin"], *margins]

    def _hydrogen(self) -> None:
        self._carrier("Hydrogen", 1.0, imports=True)
        self.parameters["HNSCost"] = self.between(4, 12)
        excess: list[Cells] = [{}, {"H2ExcCost": None}, {"H2ExcCost": 0.5}]
        self.parameters |= self.random.choice(excess)
        for _ in range(self.random.randint(2, 5)):
            size, kind = (
                self.between(15, 60),
                self.random.choice(["electrolyser", "turbine", "store", "source"]),
            )
            if kind == "electrolyser":
                cells: Cells = {"MaximumCharge": size, "ProductionFunctionH2": self.between(45, 60)}
                cells |= {"OMVariableCost": self.maybe(0.5, 1, 5), "NoOperatingReserve": self.flag(0.5)}
                self._add(cells | self._lifetime(), size * self.between(2, 40))
            elif kind == "turbine":
                cells = {"MaximumPower": size, "ProductionFunctionH2ToPower": self.between(20, 60)}
                self._add(cells | (self._fuel() if self.chance(0.3) else {}), size * self.between(1, 10))
            elif kind == "store":
                most = self.between(1, 4) * self.hours
                cells = {"MaximumStorageH2": most, "InitialStorageH2": self.maybe(0.8, 0, most)}
                cycle = self.random.choice(["Hourly", "Daily", *[None, "Weekly"] * self.fits(24)])
                self._add(cells | {"MaximumChargeH2": self.maybe(0.9, 0.1, 1), "StorageTypeH2": cycle})
            else:
                self._add({"MaximumProductionH2": size / 50, "ProductionCostH2": self.between(0.001, 0.005)})

    def _cascade(self) -> None:
        for unit in self.units:  # openTEPES needs a reservoir for each hydro plant.
            unit["ProductionFunctionHydro"] = None
        names, reservoirs = [f"r{n}" for n in range(self.random.randint(1, 3))], []
        maps: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name, below in zip(names, [*names[1:], None], strict=True):
            most = self.between(0.1, 0.5) * self.hours
            cells: Cells = {"Reservoir": name, "MaximumStorage": most, "OutflowsType": self.cycle()}
            cells |= {
                "InitialStorage": self.between(0.2, 1.1) * most,
                "MinimumStorage": self.maybe(0.4, 0, most / 5),
            }
            cells |= {"StorageType": self.random.choice([None, "Daily", *["Weekly"] * (3 * self.fits(24))])}
            reservoirs.append(
                COMMON | cells | (self._decision("Investment", 100) if self.chance(0.25) else {})
            )
            for table, probability, low, high, filled in (
                ("HydroInflows", 0.8, 2, 20, 0.9),
                ("HydroOutflows", 0.2, 0.002, 0.02, 0.8),
                ("VariableMaxVolume", 0.2, 0.6 * most, 1.2 * most, 0.6),
                ("VariableMinVolume", 0.15, 0.05 * most, 0.25 * most, 0.4),
            ):
                if self.chance(probability):
                    self.profile(table, name, low, high, filled)
            if below and self.chance(0.8):
                maps["ReservoirToReservoir"].append((name, below))
            for _ in range(self.random.choice([0, 1, 1, 1, 1, 2])):
                self._hydro_plant(name, below, maps)
        for table in ("HydroInflows", "HydroOutflows", "VariableMaxVolume", "VariableMinVolume"):
            self._write(table, names)
        self.more["Data_Reservoir"] = records(RESERVOIR_COLUMNS.split(), reservoirs)
        self.more["Dict_Reservoir"] = [["Reservoir"], *([name] for name in names)]
        self.more |= {f"Dict_{name}": [name.split("To"), *maps[name]] for name in CASCADE.split()}

    def _hydro_plant(self, above: str, below: str | None, maps: dict[str, list[tuple[str, str]]]) -> None:
        size = self.between(20, 80)
        cells: Cells = {
            "MaximumPower": size,
            "MinimumPower": self.maybe(0.3, 0.1 * size, 0.3 * size),
            "ProductionFunctionHydro": self.between(0.3, 1.5),
            "OMVariableCost": self.maybe(0.5, 0.5, 3),
            "BinaryCommitment": self.flag(0.5),
            "NoOperatingReserve": self.random.choice([None] * 4 + ["Yes", "Yes|No", "No|Yes"]),
            "RampUp": self.maybe(0.3, 0.2 * size / self.hours, 0.8 * size / self.hours),
            "RampDown": self.maybe(0.3, 0.2 * size / self.hours, 0.8 * size / self.hours),
        }
        if pumps := self.chance(0.5):
            least = size if self.chance(0.1) else self.maybe(0.3, 0.1 * size, 0.4 * size)
            cells |= {"MaximumCharge": size, "MinimumCharge": least, "Efficiency": self.between(0.7, 0.9)}
            cells |= {"ShiftTime": 2 * self.hours if self.chance(0.1) else None}
        name = self._add(cells, size * self.between(2, 40))["Generator"]
        maps["ReservoirToHydro"].append((above, name))
        maps["PumpedHydroToReservoir"] += [(name, above)] * pumps
        if below:
            maps["HydroToReservoir"].append((name, below))
            maps["ReservoirToPumpedHydro"] += [(below, name)] * pumps

    def _some_lines(self) -> list[tuple[str, str, str]]:
        lines = self.random.sample(self.lines, self.random.randint(1, len(self.lines)))
        return [(line["InitialNode"], line["FinalNode"], line["Circuit"]) for line in lines]

    def _line_limits(self) -> None:
        lines = self._some_lines()
        out = [self.chance(0.15) for _ in self.keys]
        for table in ("VariableTTCFrw", "VariableTTCBck"):
            for line in lines:
                low = -10 if table == "VariableTTCFrw" and self.chance(0.1) else 10
                values = self.profile(table, line, low, 150, filled=0.7)
                if line == lines[0]:
                    values[:] = [TRUE_ZERO if out[row // self.step] else v for row, v in enumerate(values)]
            self._write(table, lines)

    def _ptdf(self) -> None:
        if self.chance(0.5):
            self.options["IndPTDF"] = 2
            for number, line in enumerate(self.lines):  # openTEPES needs an AC network in one piece.
                if number < len(self.nodes) - 1:
                    line |= {"LineType": "AC", "Switching": None}
                elif line["Switching"] or "FixedInvestmentCost" in line:
                    line["LineType"] = "DC"
            return
        columns = [
            (*line, node) for line in self._some_lines()[:2] for node in self.nodes if self.chance(0.8)
        ]
        for column in columns:
            self.profile("VariablePTDF", column, -0.5, 0.5, filled=0.9)
        if columns:
            self._write("VariablePTDF", columns)

    def _area_series(self, name: str, high: float) -> None:
        for table in (name.format("Up"), name.format("Down")):
            for area in self.areas:
                if self.chance(0.7):
                    self.profile(table, area, 0.1 * high, high, filled=0.8)
            self._write(table, self.areas)

    def _ramp_reserves(self) -> None:
        self._area_series("RampReserve{}", 30 / self.hours)

    def _activation(self) -> None:
        self._area_series("OperatingReserve{}Energy", 15)

    def _stable_times(self) -> None:
        for unit in self.units:
            if COMMON.keys().isdisjoint(unit) and self.chance(0.3):
                unit["StableTime"] = self.random.randint(1, 3) * self.hours

    def _groups(self) -> None:
        """With names that are text, openTEPES makes one more group of the units that have none."""
        candidates = [unit for unit in self.units if "FixedInvestmentCost" in unit]
        texts = self.chance(0.4)
        for number, units in enumerate((candidates, self.units), 1):
            for unit in self.random.sample(units, min(len(units), self.random.randint(0, 3))):
                earlier = f"{unit['MutuallyExclusive']}|" if texts and "MutuallyExclusive" in unit else ""
                unit["MutuallyExclusive"] = f"{earlier}site{number}" if texts else number
        if texts and self.chance(0.7):
            for unit in self.units:
                unit.setdefault("MutuallyExclusive", f"only{unit['Generator']}")
