"""The tables and columns of the openTEPES format."""

from math import inf

REQUIRED_TABLES = ("Parameter", "Demand", "Generation", "Network")

LEVEL_KEYS = ("Period", "Scenario", "LoadLevel")
LIMIT_COLUMNS = {"ReserveMargin": "ReserveMargin", "Emission": "CO2Emission", "RESEnergy": "RESEnergy"}

# Each table that is not a series, with the columns it cannot do without.
TABLES = {
    "Option": (),
    "Parameter": ("ENSCost",),
    "Period": ("Period", "Weight"),
    "Scenario": ("Period", "Scenario", "Probability"),
    "Stage": ("Stage", "Weight"),
    "Duration": (*LEVEL_KEYS, "Duration"),
    "Generation": ("Generator", "Node", "MaximumPower"),
    "Network": ("InitialNode", "FinalNode"),
    **{table: ("Period", "Area", column) for table, column in LIMIT_COLUMNS.items()},
}
# A dictionary of one column may have any header.
DICTIONARIES = {
    **dict.fromkeys(("Period", "Scenario", "Stage", "LoadLevel", "Generation", "Node", "Area"), ()),
    "NodeToZone": ("Node", "Zone"),
    "ZoneToArea": ("Zone", "Area"),
}
# They serve maps and the AC power flow.
UNUSED_TABLES = ("NodeLocation", "BusShunt", "ReactiveDemand")

AREA_SERIES = ("OperatingReserveUp", "OperatingReserveDown", "Inertia")
UNIT_SERIES = (
    "EnergyInflows",
    "EnergyOutflows",
    "VariableMinGeneration",
    "VariableMaxGeneration",
    "VariableMinConsumption",
    "VariableMaxConsumption",
    "VariableMinStorage",
    "VariableMaxStorage",
    "VariableMinEnergy",
    "VariableMaxEnergy",
    "VariableFuelCost",
    "VariableEmissionCost",
)
SERIES = ("Demand", *AREA_SERIES, *UNIT_SERIES)

# The hours of an OutflowsType or EnergyType cycle. Hourly is one level, however long.
CYCLE_HOURS = {"Hourly": 0, "Daily": 24, "Weekly": 168, "Monthly": 672, "Yearly": 8736}

# Ranges of number columns.
ANY = (-inf, inf)
NOT_NEGATIVE = (0.0, inf)
SHARE = (0.0, 1.0)

UNIT_CYCLES = ("StorageType", "OutflowsType", "EnergyType")
UNIT_FLAGS = (
    "MustRun",
    "BinaryInvestment",
    "BinaryRetirement",
    "BinaryCommitment",
    "StorageInvestment",
    "OutflowsIncompatibility",
    "EnergyNeutrality",
)
UNIT_NUMBERS = {
    "InitialPeriod": NOT_NEGATIVE,
    "FinalPeriod": NOT_NEGATIVE,
    "MaximumPower": NOT_NEGATIVE,
    "MinimumPower": NOT_NEGATIVE,
    "MaximumCharge": NOT_NEGATIVE,
    "MinimumCharge": NOT_NEGATIVE,
    "InitialStorage": NOT_NEGATIVE,
    "MaximumStorage": NOT_NEGATIVE,
    "MinimumStorage": NOT_NEGATIVE,
    "Efficiency": SHARE,
    "ShiftTime": NOT_NEGATIVE,
    "EFOR": SHARE,
    "RampUp": NOT_NEGATIVE,
    "RampDown": NOT_NEGATIVE,
    "UpTime": NOT_NEGATIVE,
    "DownTime": NOT_NEGATIVE,
    "FuelCost": NOT_NEGATIVE,
    "LinearTerm": NOT_NEGATIVE,
    "ConstantTerm": NOT_NEGATIVE,
    "OMVariableCost": ANY,
    "OperReserveCost": NOT_NEGATIVE,
    "StartUpCost": NOT_NEGATIVE,
    "ShutDownCost": NOT_NEGATIVE,
    "CO2EmissionRate": ANY,
    "Availability": SHARE,
    "Inertia": NOT_NEGATIVE,
    "MaximumReactivePower": ANY,
    "ProductionFunctionHydro": NOT_NEGATIVE,
    "ProductionFunctionH2": NOT_NEGATIVE,
    "ProductionFunctionHeat": NOT_NEGATIVE,
    "FixedInvestmentCost": NOT_NEGATIVE,
    "FixedRetirementCost": NOT_NEGATIVE,
    "FixedChargeRate": NOT_NEGATIVE,
    "InvestmentLo": SHARE,
    "InvestmentUp": SHARE,
    "RetirementLo": SHARE,
    "RetirementUp": SHARE,
}

LINE_KEYS = ("InitialNode", "FinalNode", "Circuit")
LINE_FLAGS = ("Switching", "BinaryInvestment")
LINE_NUMBERS = {
    "InitialPeriod": NOT_NEGATIVE,
    "FinalPeriod": NOT_NEGATIVE,
    "LossFactor": SHARE,
    "Reactance": ANY,
    "TTC": NOT_NEGATIVE,
    "TTCBck": NOT_NEGATIVE,
    "SecurityFactor": NOT_NEGATIVE,
    "FixedInvestmentCost": NOT_NEGATIVE,
    "FixedChargeRate": NOT_NEGATIVE,
    "InvestmentLo": SHARE,
    "InvestmentUp": SHARE,
    "SwOnTime": NOT_NEGATIVE,
    "SwOffTime": NOT_NEGATIVE,
}

# What a blank or 0 stands for, where it is not 0.
ZERO_MEANS = {"Efficiency": 1.0, "FinalPeriod": inf, "InvestmentUp": 1.0, "RetirementUp": 1.0}

# The columns of the Option table, by their fields in `Options`.
DECISION_OPTIONS = {
    "unit_investment": "IndBinGenInvest",
    "unit_retirement": "IndBinGenRetirement",
    "line_investment": "IndBinNetInvest",
}
SWITCH_OPTIONS = {
    "binary_commitment": "IndBinGenOperat",
    "binary_switching": "IndBinLineCommit",
    "losses": "IndBinNetLosses",
    "single_node": "IndBinSingleNode",
    "ramps": "IndBinGenRamps",
    "minimum_times": "IndBinGenMinTime",
}
PARAMETERS = (
    "ENSCost",
    "CO2Cost",
    "UpReserveActivation",
    "DwReserveActivation",
    "MinRatioDwUp",
    "MaxRatioDwUp",
    "SBase",
    "ReferenceNode",
    "TimeStep",
    "EconomicBaseYear",
    "AnnualDiscountRate",
)

# Columns that openTEPES knows, but that cannot change the optimum of a case that is not refused.
UNUSED_UNIT_COLUMNS = (
    "MinimumReactivePower",
    "MinimumPowerHeat",
    "MaximumChargeH2",
    "InitialStorageH2",
    "StorageTypeH2",
    "ProductionCostH2",
    "ProductionEmissionH2",
)
UNUSED_LINE_COLUMNS = (
    "Voltage",
    "Length",
    "Resistance",
    "Susceptance",
    "Tap",
    "AngMin",
    "AngMax",
    "Converter",
    "CommitmentLo",
    "CommitmentUp",
)
UNUSED_OPTIONS = (
    "IndBinRsrInvest",
    "IndBinNetH2Invest",
    "IndBinNetHeatInvest",
    "IndBinShuntSwitch",
    "IndACModelType",
    "IndACRestore",
    "IndACConverter",
    "IndACCycle",
    "IndSectorDecomposition",
    "IndCompleteProblem",
    "IndSequentialSolving",
)
UNUSED_PARAMETERS = (
    "HNSCost",
    "HTNSCost",
    "H2ExcCost",
    "VMin",
    "VNom",
    "VMax",
    "CapacitivePF",
    "InductivePF",
    "ConverterPF",
    "EpsilonCurrent",
)
