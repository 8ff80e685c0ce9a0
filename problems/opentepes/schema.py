"""The tables and columns of the openTEPES format."""

from math import inf

REQUIRED_TABLES = ("Parameter", "Demand", "Generation", "Network")

LEVEL_KEYS = ("Period", "Scenario", "LoadLevel")
LIMIT_COLUMNS = {
    "ReserveMargin": "ReserveMargin",
    "Emission": "CO2Emission",
    "RESEnergy": "RESEnergy",
    "ReserveMarginHeat": "ReserveMargin",
}

HYDROGEN, HEAT, CASCADES, PTDF = "IndHydrogen", "IndHeat", "IndHydroTopology", "IndPTDF"
RAMP_RESERVES, ACTIVATION = "IndRampReserves", "IndReserveActivation"
# The data tables of each feature, by its option.
FEATURES = {
    HYDROGEN: ("DemandHydrogen", "NetworkHydrogen"),
    HEAT: ("DemandHeat", "NetworkHeat", "ReserveMarginHeat"),
    CASCADES: ("Reservoir", "VariableMinVolume", "VariableMaxVolume", "HydroInflows", "HydroOutflows"),
    PTDF: ("VariablePTDF",),
    "IndVarTTC": ("VariableTTCFrw", "VariableTTCBck"),
    RAMP_RESERVES: ("RampReserveUp", "RampReserveDown"),
    ACTIVATION: ("OperatingReserveUpEnergy", "OperatingReserveDownEnergy"),
}
BURNS_HYDROGEN = ("ProductionFunctionH2ToPower", "ProductionFunctionH2ToHeat")

# Each table that is not a series, with the columns it cannot do without.
TABLES = {
    "Option": (),
    "Parameter": ("ENSCost",),
    "Period": ("Period", "Weight"),
    "Scenario": ("Period", "Scenario", "Probability"),
    "Stage": ("Stage", "Weight"),
    "Duration": (*LEVEL_KEYS, "Duration"),
    "Generation": ("Generator", "Node", "MaximumPower"),
    **dict.fromkeys(("Network", "NetworkHydrogen", "NetworkHeat"), ("InitialNode", "FinalNode")),
    "Reservoir": ("Reservoir",),
    **{table: ("Period", "Area", column) for table, column in LIMIT_COLUMNS.items()},
}
# A dictionary of one column may have any header.
DICTIONARIES = {
    **dict.fromkeys(("Period", "Scenario", "Stage", "LoadLevel", "Generation", "Node", "Area"), ()),
    "NodeToZone": ("Node", "Zone"),
    "ZoneToArea": ("Zone", "Area"),
}
# Read by position, and only with cascades.
CASCADE_DICTIONARIES = {
    "Reservoir": ("Reservoir",),
    "ReservoirToHydro": ("Reservoir", "Generator"),
    "HydroToReservoir": ("Generator", "Reservoir"),
    "ReservoirToPumpedHydro": ("Reservoir", "Generator"),
    "PumpedHydroToReservoir": ("Generator", "Reservoir"),
    "ReservoirToReservoir": ("Reservoir", "ReservoirBelow"),
}
# They serve maps and the AC power flow.
UNUSED_TABLES = ("NodeLocation", "BusShunt", "ReactiveDemand")

NODE_SERIES = ("Demand", "DemandHydrogen", "DemandHeat")
AREA_SERIES = (
    "OperatingReserveUp",
    "OperatingReserveDown",
    "Inertia",
    *FEATURES[RAMP_RESERVES],
    *FEATURES[ACTIVATION],
)
RESERVOIR_SERIES = ("VariableMinVolume", "VariableMaxVolume", "HydroInflows", "HydroOutflows")
# With the number of their header rows: InitialNode, FinalNode, Circuit and, for the factors, Node.
LINE_SERIES = {"VariableTTCFrw": 3, "VariableTTCBck": 3, "VariablePTDF": 4}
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
SERIES = (*NODE_SERIES, *AREA_SERIES, *UNIT_SERIES, *RESERVOIR_SERIES, *LINE_SERIES)

# The hours of an OutflowsType or EnergyType cycle. Hourly is one level, however long.
CYCLE_HOURS = {"Hourly": 0, "Daily": 24, "Weekly": 168, "Monthly": 672, "Yearly": 8736}
# The same of a StorageType. A store that is used over a week is balanced every day, and so on.
STORAGE_CYCLE_HOURS = {"Hourly": 0, "Daily": 0, "Weekly": 24, "Monthly": 168, "Yearly": 672}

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
    "StableTime": NOT_NEGATIVE,
    "FuelCost": ANY,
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
    "ProductionFunctionH2ToPower": NOT_NEGATIVE,
    "ProductionFunctionH2ToHeat": NOT_NEGATIVE,
    "MaximumPowerHeat": NOT_NEGATIVE,
    "MinimumPowerHeat": NOT_NEGATIVE,
    "MaximumStorageH2": NOT_NEGATIVE,
    "InitialStorageH2": NOT_NEGATIVE,
    "MaximumChargeH2": NOT_NEGATIVE,
    "MaximumProductionH2": NOT_NEGATIVE,
    "ProductionCostH2": NOT_NEGATIVE,
    "FixedInvestmentCost": NOT_NEGATIVE,
    "FixedRetirementCost": NOT_NEGATIVE,
    "FixedChargeRate": NOT_NEGATIVE,
    "InvestmentLo": SHARE,
    "InvestmentUp": SHARE,
    "RetirementLo": SHARE,
    "RetirementUp": SHARE,
}

LINE_KEYS = ("InitialNode", "FinalNode", "Circuit")
PIPE_NUMBERS = {
    "InitialPeriod": NOT_NEGATIVE,
    "FinalPeriod": NOT_NEGATIVE,
    "TTC": NOT_NEGATIVE,
    "TTCBck": NOT_NEGATIVE,
    "SecurityFactor": NOT_NEGATIVE,
    "FixedInvestmentCost": NOT_NEGATIVE,
    "FixedChargeRate": NOT_NEGATIVE,
    "InvestmentLo": SHARE,
    "InvestmentUp": SHARE,
}
LINE_NUMBERS = {
    **PIPE_NUMBERS,
    "LossFactor": SHARE,
    "Reactance": ANY,
    "SwOnTime": NOT_NEGATIVE,
    "SwOffTime": NOT_NEGATIVE,
}
RESERVOIR_NUMBERS = {
    "InitialPeriod": NOT_NEGATIVE,
    "FinalPeriod": NOT_NEGATIVE,
    "InitialStorage": NOT_NEGATIVE,
    "MinimumStorage": NOT_NEGATIVE,
    "MaximumStorage": NOT_NEGATIVE,
    "FixedInvestmentCost": NOT_NEGATIVE,
    "FixedChargeRate": NOT_NEGATIVE,
}

# What a blank or 0 stands for, where it is not 0.
ZERO_MEANS = {"Efficiency": 1.0, "FinalPeriod": inf, "InvestmentUp": 1.0, "RetirementUp": 1.0}

# The columns of the Option table, by their fields in `Options`.
DECISION_OPTIONS = {
    "unit_investment": "IndBinGenInvest",
    "unit_retirement": "IndBinGenRetirement",
    "line_investment": "IndBinNetInvest",
    "reservoir_investment": "IndBinRsrInvest",
    "hydrogen_pipe_investment": "IndBinNetH2Invest",
    "heat_pipe_investment": "IndBinNetHeatInvest",
}
SWITCH_OPTIONS = {
    "binary_commitment": "IndBinGenOperat",
    "binary_switching": "IndBinLineCommit",
    "losses": "IndBinNetLosses",
    "single_node": "IndBinSingleNode",
    "ramps": "IndBinGenRamps",
    "minimum_times": "IndBinGenMinTime",
    "no_unserved": "IndHardZeroENS",
    "cycle_flow": "IndCycleFlow",
}
PARAMETERS = (
    "ENSCost",
    "HNSCost",
    "H2ExcCost",
    "HTNSCost",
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
UNUSED_UNIT_COLUMNS = ("MinimumReactivePower", "ProductionEmissionH2")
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
    "IndBinShuntSwitch",
    "IndACModelType",
    "IndACRestore",
    "IndACConverter",
    "IndACCycle",
    "IndSectorDecomposition",
    "IndCompleteProblem",
    "IndSequentialSolving",
    "pIndHeat",
)
UNUSED_PARAMETERS = (
    "VMin",
    "VNom",
    "VMax",
    "CapacitivePF",
    "InductivePF",
    "ConverterPF",
    "ConverterNoLoadLoss",
    "ConverterMarginalLoss",
    "EpsilonCurrent",
)
