"""Small random openTEPES cases, complete enough for openTEPES itself, that mix the rules of electricity."""

import csv
import itertools
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

Cells = dict[str, Any]
Rows = list[Sequence[Any]]

# openTEPES needs each of these columns and tables, even if it is blank.
UNIT_COLUMNS = """Generator Node Technology MutuallyExclusive StorageType OutflowsType EnergyType MustRun
OutflowsIncompatibility EnergyNeutrality NoOperatingReserve BinaryInvestment BinaryRetirement BinaryCommitment
InitialPeriod FinalPeriod MaximumPower MinimumPower MaximumPowerHeat MinimumPowerHeat MaximumCharge
MinimumCharge InitialStorage MaximumStorage MinimumStorage Efficiency ShiftTime EFOR RampUp RampDown UpTime
DownTime StableTime FuelCost LinearTerm ConstantTerm OMVariableCost OperReserveCost StartUpCost ShutDownCost
CO2EmissionRate Availability FixedInvestmentCost FixedRetirementCost FixedChargeRate StorageInvestment Inertia
MaximumReactivePower MinimumReactivePower InvestmentLo InvestmentUp RetirementLo RetirementUp
ProductionFunctionHydro ProductionFunctionH2 ProductionFunctionHeat ProductionFunctionH2ToHeat"""
LINE_COLUMNS = """InitialNode FinalNode Circuit LineType Switching InitialPeriod FinalPeriod Voltage Length
LossFactor Reactance TTC TTCBck SecurityFactor FixedInvestmentCost FixedChargeRate BinaryInvestment SwOnTime
SwOffTime Resistance Susceptance Tap AngMin AngMax InvestmentLo InvestmentUp"""
AREA_SERIES = "OperatingReserveUp OperatingReserveDown Inertia"
UNIT_SERIES = """EnergyInflows EnergyOutflows VariableMinGeneration VariableMaxGeneration VariableFuelCost
VariableMinConsumption VariableMaxConsumption VariableMinStorage VariableMaxStorage VariableMinEnergy
VariableMaxEnergy VariableEmissionCost"""
COMMON = {"Technology": "any", "InitialPeriod": 2020, "FinalPeriod": 2050, "Voltage": 400}
TRUE_ZERO = 1e-6
"""In a series, 0 itself means the static value."""


class RandomCase:
    """A few nodes and units with a random choice of features, sized so that most cases are feasible."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.series: dict[str, dict[Any, list[Any]]] = defaultdict(dict)
        self._timeline()
        self._geography()
        self._options()
        self.units: list[Cells] = []
        for area in self.areas:
            self._area(area)
        kinds = [self._thermal] * self.random.randint(1, 3)
        kinds += [self._renewable] * self.random.randint(0, 2) + [self._store] * self.random.randint(0, 2)
        kinds += [self._consumer] * self.chance(0.15)
        for kind in kinds:
            self._unit(kind)
        self.random.shuffle(self.units)
        self._network()
        for area in self.areas:
            self._size_limits(area)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        return float(f"{self.random.uniform(low, high):.4g}")

    def maybe(self, probability: float, low: float, high: float) -> float | None:
        return self.between(low, high) if self.chance(probability) else None

    def flag(self, probability: float) -> str | None:
        return "Yes" if self.chance(probability) else None

    def profile(self, table: str, column: Any, low: float, high: float, filled: float = 1.0) -> list[Any]:
        """Half of the series with blanks leave whole levels blank, so that blanks survive the averaging."""
        run = self.random.choice([1, self.step])
        given = [self.chance(filled) for _ in self.keys]
        values = [self.between(low, high) if given[row // run] else None for row in range(len(self.keys))]
        self.series[table][column] = values
        return values

    def cycle(self) -> str | None:
        fitting = [name for name, hours in (("Daily", 24), ("Weekly", 168)) if self.fits(hours)]
        return self.random.choice([None, "Hourly", *fitting, *fitting])

    def fits(self, hours: int) -> bool:
        return round(hours / self.hours) <= self.levels

    def _timeline(self) -> None:
        pick = self.random.choice
        self.periods = {year: pick([1, 1, 3]) for year in [2030, 2035][: pick([1, 1, 2])]}
        self.scenarios = pick(
            [{"s1": 1.0}] * 4 + [{"s1": 0.3, "s2": 0.7}, {"s1": 0.3, "s2": 0.7}, {"s1": 0.0, "s2": 1.0}]
        )
        self.stages = {name: pick([1, 4, 12.5]) for name in ["w1", "w2"][: pick([1, 1, 2])]}
        blocks = len(self.periods) * len(self.scenarios) * len(self.stages)
        self.levels = pick([n for n in (6, 6, 7, 8, 8, 9, 12, 14, 24, 48) if n * blocks <= 48])
        self.duration, self.step = pick(
            [(1, 1), (1, 1), (1, 2), (1, 3), (2, 1), (2, 2), (3, 2), (6, 1), (6, 2)]
        )
        self.hours = self.duration * self.step
        stage_of_row = [stage for stage in self.stages for _ in range(self.levels * self.step)]
        self.stage_of = {f"t{row:03d}": stage for row, stage in enumerate(stage_of_row)}
        self.keys = list(itertools.product(self.periods, self.scenarios, self.stage_of))
        self.year = self.levels * self.hours * sum(self.stages.values())
        """The hours that a period's stages stand for."""

    def _geography(self) -> None:
        self.areas = ["East", "West"][: self.random.choice([1, 1, 2])]
        count = self.random.randint(2, 4)
        self.nodes = {f"n{i}": self.areas[i % len(self.areas)] for i in range(count)}
        for place, node in enumerate(self.nodes):
            if place < 2:
                self.profile("Demand", node, 70, 200)
            elif self.chance(0.7):
                self.profile("Demand", node, -25 if self.chance(0.4) else 0, 80, filled=0.9)

    def _options(self) -> None:
        decisions = ("IndBinGenInvest", "IndBinGenRetirement", "IndBinNetInvest")
        switches = {"GenOperat": 0.3, "LineCommit": 0.3, "NetLosses": 0.5, "GenRamps": 0.7, "GenMinTime": 0.7}
        self.options = {
            **{name: self.random.choice([0, 1] * 6 + [2]) for name in decisions},
            **{f"IndBin{name}": int(self.chance(p)) for name, p in {**switches, "SingleNode": 0.12}.items()},
            **dict.fromkeys(("IndBinRsrInvest", "IndBinNetH2Invest", "IndBinNetHeatInvest"), 0),
        }
        self.ratios = self.chance(0.2)
        self.parameters = {
            **dict.fromkeys(("ENSCost", "HNSCost", "HTNSCost"), self.between(400, 3000)),
            "CO2Cost": self.maybe(0.7, 5, 80) or 0,
            "UpReserveActivation": self.maybe(0.6, 0.05, 0.5) or 0,
            "DwReserveActivation": self.maybe(0.6, 0.05, 0.5) or 0,
            "MinRatioDwUp": self.between(0.1, 0.4) if self.ratios else 0,
            "MaxRatioDwUp": self.random.choice([0.9, 1]) if self.ratios else 1,
            "SBase": self.random.choice([100, 100, 20]),
            "ReferenceNode": self.random.choice(list(self.nodes)),
            "TimeStep": self.step,
            "EconomicBaseYear": self.random.choice([2025, 2030]),
            "AnnualDiscountRate": self.maybe(0.6, 0.01, 0.08) or 0,
        }
        self.limits: dict[str, dict[str, float | None]] = defaultdict(dict)
        self.must_run: set[str] = set()

    def _area(self, area: str) -> None:
        """Its requirements, and mostly a dear, flexible unit that can meet them."""
        if self.chance(0.95):
            node = next(node for node, own in self.nodes.items() if own == area)
            cells = {
                "MaximumPower": self.between(120, 220),
                "LinearTerm": 2.5,
                "FuelCost": self.between(50, 90),
            }
            cells |= {"Availability": 0.9, "Inertia": 2, "OperReserveCost": self.between(5, 60)}
            self.units.append({"Generator": f"peak{area}", "Node": node, **cells})
        if self.ratios:
            up = self.profile("OperatingReserveUp", area, 10, 30)
            self.series["OperatingReserveDown"][area] = [self.between(0.45, 0.85) * value for value in up]
        else:
            for table in ("OperatingReserveUp", "OperatingReserveDown"):
                if self.chance(0.45):
                    self.profile(table, area, 3, 25, filled=0.8)
        if self.chance(0.2):
            self.profile("Inertia", area, 0.5, self.between(1.8, 2.6), filled=0.7)
        demand = 0.27 * self.year / len(self.areas)  # GWh, roughly
        self.limits["CO2Emission"][area] = self.maybe(0.2, 5e-5 * demand, 3e-4 * demand)

    def _size_limits(self, area: str) -> None:
        """A margin and a floor that the area's units can mostly reach, and that often bind."""
        units = [u for u in self.units if self.nodes[u["Node"]] == area and COMMON.keys().isdisjoint(u)]
        firm = sum((unit["MaximumPower"] or 0) * unit["Availability"] for unit in units)
        loads = [load for node, load in self.series["Demand"].items() if self.nodes[node] == area]
        peak = max(sum(max(value or 0, 0) for value in row) for row in zip(*loads, strict=True))
        self.limits["ReserveMargin"][area] = self.maybe(0.25, 0.6 * firm / peak, 0.95 * firm / peak)
        free = sum(u["MaximumPower"] for u in units if not {"LinearTerm", "MaximumStorage"} & u.keys())
        energy = 1e-3 * min(free, 100) * self.year
        self.limits["RESEnergy"][area] = self.maybe(0.4, 0.2 * energy, 0.7 * energy)

    def _unit(self, kind: Callable[[str, float], Cells]) -> None:
        name, size = f"g{len(self.units)}", self.between(40, 130)
        unit: Cells = {"Generator": name, "Node": self.random.choice(list(self.nodes)), "MaximumPower": size}
        unit |= {
            "EFOR": self.maybe(0.3, 0.02, 0.15),
            "Availability": self.between(0.2, 1),
            "Inertia": self.maybe(0.7, 1, 5),
            "OMVariableCost": self.maybe(0.5, 0.5, 6),
            "OperReserveCost": self.maybe(0.5, 0.5, 10),
            "NoOperatingReserve": self.random.choice([None] * 5 + ["Yes", "Yes|No", "No|Yes"]),
            "BinaryCommitment": self.flag(0.6),
            "RampUp": self.maybe(0.5, 0.1 * size / self.hours, 0.8 * size / self.hours),
            "RampDown": self.maybe(0.5, 0.1 * size / self.hours, 0.8 * size / self.hours),
            "MaximumReactivePower": self.maybe(0.1, 10, 20),
            "EnergyType": self.cycle(),
        }
        # With several must-run units in an area, openTEPES's initial state depends on Python's hash seed.
        if self.chance(0.12) and self.nodes[unit["Node"]] not in self.must_run:
            self.must_run.add(self.nodes[unit["Node"]])
            unit["MustRun"] = "Yes"
        if self.chance(0.12):
            self.profile("VariableMaxEnergy", name, 0.4 * size, 0.8 * size)
        if self.chance(0.35):
            unit |= self._decision("Investment", size * self.between(2, 60))
        elif self.chance(0.2):
            unit |= self._decision("Retirement", size * self.between(0.1, 3))
        self.units.append(unit | self._lifetime() | kind(name, size))

    def _thermal(self, name: str, size: float) -> Cells:
        for table, probability, low, high, filled in (
            ("VariableMinGeneration", 0.15, 0.05 * size, 0.4 * size, 0.3),
            ("VariableMaxGeneration", 0.25, 0.2 * size, 1.1 * size, 0.6),
            ("VariableMinEnergy", 0.15, 0.05 * size, 0.3 * size, 0.9),
            ("VariableFuelCost", 0.3, 5, 150, 0.7),
            ("VariableEmissionCost", 0.2, 5, 150, 0.7),
        ):
            if self.chance(probability):
                self.profile(table, name, low, high, filled)
        return {
            "MinimumPower": size if size < 46 else self.maybe(0.75, 0.15 * size, 0.5 * size),
            "LinearTerm": self.between(1.5, 3),
            "FuelCost": self.between(8, 70),
            "ConstantTerm": self.maybe(0.5, 5, 60),
            "CO2EmissionRate": self.maybe(0.05, -0.2, -0.05) or self.maybe(0.8, 0.2, 1),
            "StartUpCost": self.maybe(0.7, 1e-4, 4e-3),
            "ShutDownCost": self.maybe(0.5, 1e-4, 2e-3),
            "UpTime": self.random.randint(0, 5 * self.hours),
            "DownTime": self.random.randint(0, 5 * self.hours),
            "ProductionFunctionHydro": self.maybe(0.12, 0.5, 2),
        }

    def _renewable(self, name: str, size: float) -> Cells:
        values = self.profile("VariableMaxGeneration", name, 0.05 * size, 2.5 * size, filled=0.9)
        if self.chance(0.5):
            values[:] = [TRUE_ZERO if self.chance(0.25) else value for value in values]
        if self.chance(0.15):
            self.profile("VariableMinGeneration", name, 1, 0.3 * size, filled=0.5)
        return {"MinimumPower": self.maybe(0.1, 2, 10)}

    def _store(self, name: str, size: float) -> Cells:
        energy = 1e-3 * size * self.hours * self.between(1, 5)
        charge = self.maybe(0.8, 0.5 * size, 1.2 * size)
        unit: Cells = {
            "MaximumCharge": charge,
            "MaximumStorage": energy,
            "InitialStorage": self.maybe(0.9, 0.3 * energy, 1.05 * energy),
            "MinimumStorage": self.maybe(0.3, 0.02 * energy, 0.2 * energy),
            "Efficiency": self.maybe(0.8, 0.6, 0.95),
            "StorageType": self.random.choice([None, "Daily", *["Weekly"] * (3 * self.fits(24))]),
            "StorageInvestment": self.flag(0.5),
        }
        if self.chance(0.15):
            unit |= {"LinearTerm": 1, "FuelCost": self.between(1, 10), "ConstantTerm": self.maybe(0.5, 5, 40)}
        if self.chance(0.3 if charge else 0.85):
            self.profile("EnergyInflows", name, 0.15 * size, 0.6 * size)
            unit["MinimumPower"] = self.maybe(0.3, 0.02 * size, 0.1 * size)
        if self.chance(0.2):
            self.profile("VariableMaxGeneration", name, 0.3 * size, size, filled=0.6)
        if self.chance(0.2):
            self.profile("VariableMaxStorage", name, 0.5 * energy, 1.2 * energy, filled=0.6)
        if self.chance(0.2):
            self.profile("VariableMinStorage", name, 0.05 * energy, 0.4 * energy, filled=0.4)
        return unit | (self._charging(name, charge) if charge else {})

    def _consumer(self, name: str, size: float) -> Cells:
        """A flexible load, which never generates."""
        self.profile("EnergyOutflows", name, 0.05 * size, 0.4 * size)
        self.series["VariableMaxEnergy"].pop(name, None)
        cells = {
            "MaximumStorage": self.maybe(0.6, 0.1, 0.5),
            "InitialStorage": 0.05,
            "OutflowsType": self.cycle(),
        }
        return {"MaximumPower": None, "MaximumCharge": size, **cells}

    def _charging(self, name: str, charge: float) -> Cells:
        if self.chance(0.25):
            self.profile("VariableMaxConsumption", name, 0.1 * charge, charge, filled=0.6)
        if self.chance(0.2):
            self.profile("VariableMinConsumption", name, 0.02 * charge, 0.4 * charge, filled=0.3)
        if self.chance(0.35):
            self.profile("EnergyOutflows", name, 0.02 * charge, 0.25 * charge, filled=0.7)
            if self.chance(0.5):
                self.profile("VariableMaxEnergy", name, 0.1 * charge, 0.6 * charge)
        return {
            "MinimumCharge": charge if self.chance(0.05) else self.maybe(0.15, 0.02 * charge, 0.1 * charge),
            "ShiftTime": self.random.randint(1, 4) * self.hours if self.chance(0.15) else None,
            "OutflowsType": self.cycle(),
            "OutflowsIncompatibility": self.flag(0.4),
            "EnergyNeutrality": int(self.chance(0.12) and name not in self.series["EnergyOutflows"]),
        }

    def _decision(self, kind: str, euros_an_hour: float) -> Cells:
        bounds = self.random.choice([{}] * 9 + [{f"{kind}Lo": 0.3}, {f"{kind}Up": 0.6}, {f"{kind}Up": 1e-6}])
        return {
            f"Fixed{kind}Cost": 1e-5 * euros_an_hour * self.year,
            "FixedChargeRate": 0.1,
            f"Binary{kind}": self.flag(0.6),
            **bounds,
        }

    def _lifetime(self) -> Cells:
        # openTEPES fails on an emission cap when a unit of the area is absent in a period.
        if len(self.periods) == 1 or any(self.limits["CO2Emission"].values()):
            return {}
        return self.random.choice([{}, {}, {}, {"InitialPeriod": 2033}, {"FinalPeriod": 2032}])

    def _network(self) -> None:
        nodes = list(self.nodes)
        ends = [*itertools.pairwise(nodes)]
        backbone = len(ends)
        ends += [(a, b) for a, b in (self.random.sample(nodes, 2) for _ in range(self.random.randint(0, 3)))]
        self.lines: list[Cells] = []
        for number, (start, end) in enumerate(ends):
            line: Cells = {"InitialNode": start, "FinalNode": end, "Circuit": f"c{number}"}
            line |= {
                "LineType": "DC" if self.chance(0.2) else "AC",
                "Reactance": self.between(0.03, 0.6),
                "TTC": self.between(30, 120),
                "TTCBck": self.maybe(0.4, 30, 120),
                "SecurityFactor": self.maybe(0.4, 0.7, 1) or 1,
                "LossFactor": self.maybe(0.6, 0.01, 0.08),
                "Switching": self.flag(0.2),
                "SwOnTime": self.between(0, 5 * self.step),
                "SwOffTime": self.between(0, 5 * self.step),
            }
            if number >= backbone:
                line |= self._lifetime() | (
                    self._decision("Investment", self.between(20, 1500)) if self.chance(0.6) else {}
                )
            self.lines.append(line)

    def tables(self) -> dict[str, Rows]:
        """Every table and dictionary, header first."""
        units = [unit["Generator"] for unit in self.units]
        names: dict[str, Iterable[Any]] = {
            "Period": self.periods,
            "Scenario": self.scenarios,
            "Stage": self.stages,
            "LoadLevel": self.stage_of,
            "Generation": sorted(units),
            "Technology": ["any"],
            "Storage": ["Daily"],
            "Node": self.nodes,
            "Zone": self.areas,
            "Area": self.areas,
            "Region": ["all"],
            "Circuit": [line["Circuit"] for line in self.lines],
            "Line": ["AC", "DC"],
        }
        headers = {"Generation": "Generator", "Storage": "StorageType", "Line": "LineType"}
        tables: dict[str, Rows] = {
            f"Dict_{name}": [[headers.get(name, name)], *([item] for item in items)]
            for name, items in names.items()
        }
        keys = ["Period", "Scenario", "LoadLevel"]
        tables |= {
            "Dict_NodeToZone": [["Node", "Zone"], *self.nodes.items()],
            "Dict_ZoneToArea": [["Zone", "Area"], *((area, area) for area in self.areas)],
            "Dict_AreaToRegion": [["Area", "Region"], *((area, "all") for area in self.areas)],
            "Data_Option": records(self.options, [self.options]),
            "Data_Parameter": records(self.parameters, [self.parameters]),
            "Data_Period": [["Period", "Weight"], *self.periods.items()],
            "Data_Stage": [["Stage", "Weight"], *self.stages.items()],
            "Data_Scenario": [
                ["Period", "Scenario", "Probability"],
                *((period, *scenario) for period in self.periods for scenario in self.scenarios.items()),
            ],
            "Data_Duration": [
                [*keys, "Duration", "Stage"],
                *((*key, self.duration, self.stage_of[key[2]]) for key in self.keys),
            ],
            "Data_NodeLocation": [["Node", "Latitude", "Longitude"], *((node, 0, 0) for node in self.nodes)],
            "Data_Generation": records(UNIT_COLUMNS.split(), [COMMON | unit for unit in self.units]),
            "Data_Network": records(LINE_COLUMNS.split(), [COMMON | line for line in self.lines]),
        }
        for column, limits in self.limits.items():
            rows = [(period, *limit) for period in self.periods for limit in limits.items()]
            tables[f"Data_{column.removeprefix('CO2')}"] = [["Period", "Area", column], *rows]
        for group, columns in (("Demand", list(self.nodes)), (AREA_SERIES, self.areas), (UNIT_SERIES, units)):
            for table in group.split():
                values = [self.series[table].get(column, [None] * len(self.keys)) for column in columns]
                levels = [(*key, *row) for key, *row in zip(self.keys, *values, strict=True)]
                tables[f"Data_{table}"] = [[*keys, *columns], *levels]
        return tables

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for table, rows in self.tables().items():
            with (folder / f"oT_{table}_{folder.name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(rows)


def records(columns: Iterable[str], cells: Iterable[Cells]) -> Rows:
    return [list(columns), *([record.get(column) for column in columns] for record in cells)]
