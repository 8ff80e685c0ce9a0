"""A network, or its scenarios, as a `decomp.Problem`. Each scenario is one block over all periods."""

import copy
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from decomp import Block, FirstStage, InputError, Operation, Problem, Structure, View
from decomp.tables import Source
from problems.pypsa import schema
from problems.pypsa.all_limits import limits_of
from problems.pypsa.checks import check_alike, check_network
from problems.pypsa.commitment import fallback_size
from problems.pypsa.files.stored import Floats, Stored
from problems.pypsa.investments import candidate_table, find_candidates, first_stage
from problems.pypsa.limits import Findings
from problems.pypsa.mean import mean_network
from problems.pypsa.model import Model
from problems.pypsa.network import Network, StepNames
from problems.pypsa.operation import build_model
from problems.pypsa.options import Options
from problems.pypsa.results import limit_figures, limit_table, operation_tables
from problems.pypsa.solved import network_files
from problems.pypsa.traps import warn_of_scenarios, warn_of_traps
from problems.pypsa.view import view_of


class NetworkProblem(Problem):
    def __init__(
        self, name: str, scenarios: Sequence[Stored], options: Options, paths: Sequence[Path] = ()
    ) -> None:
        self.name, self._options = name, options
        self._networks = {stored.scenario or "network": Network(stored) for stored in scenarios}
        self._first = next(iter(self._networks.values()))
        self._models: dict[str, Model] = {}
        self._files: Mapping[str, Any] = {}
        self._paths = [path.absolute() for path in paths]
        distinct, chances = dict[str, Network](), defaultdict[str, float](float)
        for network in self._networks.values():
            distinct.setdefault(network.key, network)
            chances[network.key] += network.stored.probability
        findings = Findings(options)
        for network in distinct.values():
            check_network(network, findings)
            check_alike(self._first, network, findings)
        findings.faults.raise_if_any()
        self._limits = {key: limits_of(network, findings) for key, network in distinct.items()}
        self._likely = [key for key, chance in chances.items() if chance > 0]
        self._candidates = find_candidates([(distinct[key], chances[key]) for key in self._likely], findings)
        for network in distinct.values():
            warn_of_traps(network, findings)
        findings.faults.raise_if_any()
        networks = list(self._networks.values())
        self._big_m = {table: fallback_size(networks, table, findings) for table in schema.DISPATCHED}
        warn_of_scenarios(networks, findings)
        self._notes = list(dict.fromkeys(findings.notes))

    @cached_property
    def input_hash(self) -> str:  # type: ignore[override]
        stored = [network.stored for network in self._networks.values()]
        return Source(repr([(each.scenario, each.probability, each.digest()) for each in stored])).digest

    def first_stage(self) -> FirstStage:
        limits = [limit for key in self._likely for limit in self._limits[key] if not limit.operation]
        return first_stage(self._candidates, limits)

    def input_paths(self) -> Sequence[Path]:
        return self._paths

    def blocks(self) -> Sequence[Block]:
        return [
            Block(
                name,
                network.stored.probability,
                network.key,
                name,
                steps=network.steps,
                step_hours=network.step_hours,
                step_names=StepNames(network),
                probability=network.stored.probability,
            )
            for name, network in self._networks.items()
        ]

    def _model(self, block: Block) -> Model:
        network = self._networks[block.name]
        if network.key not in self._models:
            impedances = self._first if self._options.compat else network
            limits = self._limits[network.key]
            self._models[network.key] = build_model(network, self._options, limits, impedances, self._big_m)
        return self._models[network.key]

    def structure(self, block: Block) -> Structure:
        return self._model(block).structure

    def series(self, block: Block) -> Mapping[str, Any]:
        return self._model(block).series(self._networks[block.name].stored)

    def without_inputs(self) -> Problem:
        """It holds no series. It is given the hash, for which each rank would read every file."""
        bare = copy.copy(self)
        bare.input_hash = self.input_hash
        return bare

    def block_input(self, block: Block) -> Mapping[tuple[str, str], Floats] | None:
        """A rank reads its own scenarios. But all ranks share a lone one, so rank 0 parses that for them."""
        return self._parsed if len(self._networks) == 1 and self._first.stored.is_text else None

    def add_input(self, block: Block, data: Mapping[tuple[str, str], Floats]) -> None:
        self._networks[block.name].stored.received.update(data)

    @cached_property
    def _parsed(self) -> Mapping[tuple[str, str], Floats]:
        stored, parsed = self._first.stored, {}
        for table, attribute in self._first.varying:
            with suppress(InputError):  # A rank that needs the series reports it.
                parsed[table, attribute] = stored.tables[table].series[attribute].load()
        return parsed

    def tables(self, block: Block, operation: Operation) -> Mapping[str, pd.DataFrame]:
        reported = self._model(block).reported
        return operation_tables(block.name, self._networks[block.name], self._first, reported, operation)

    def measures(self, block: Block, operation: Operation) -> Mapping[str, Any]:
        return limit_figures(self._limits[self._networks[block.name].key], operation)

    def overview(self, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> Mapping[str, pd.DataFrame]:
        table = limit_table({name: self._limits[n.key] for name, n in self._networks.items()}, measured)
        return {"limits": table} if len(table) else {}

    def summary_entries(self) -> Mapping[str, Any]:
        return {"objective_constant": float(sum(candidate.constant for candidate in self._candidates))}

    def result_files(self) -> Mapping[str, Any]:
        self._files = self._files or network_files(self._networks)
        return self._files

    def expected(self, probabilities: Mapping[str, float] | None = None) -> Problem:
        chances = probabilities or {name: n.stored.probability for name, n in self._networks.items()}
        mean = Network(mean_network([(self._networks[name], p) for name, p in chances.items() if p > 0]))
        other = copy.copy(self)
        other._networks, other._models, other._files = {"mean": mean}, {}, {}
        other._limits = {mean.key: limits_of(mean, Findings(self._options))} | self._limits
        other.input_hash = Source(self.input_hash, repr(dict(chances))).digest
        return other

    def defaults(self) -> Mapping[str, Any]:
        risk = self._first.stored.attributes.get("risk_preference")
        return {"risk": {"weight": risk["omega"], "alpha": risk["alpha"]}} if risk else {}

    def candidates(self) -> pd.DataFrame:
        return candidate_table(self._candidates)

    def view(self) -> View:
        return view_of(self._first)

    def facts(self) -> Mapping[str, object]:
        first = self._first
        counts = {table.replace("_", " "): len(first.items(table)) for table in ("buses", *schema.COMPONENTS)}
        counts["constraints"] = len(first.items("global_constraints"))
        steps = sorted({network.steps for network in self._networks.values()})
        facts: dict[str, object] = {"snapshots": f"{steps[0]} to {steps[-1]}" if steps[1:] else steps[0]}
        if len(self._networks) > 1:
            facts["scenarios"] = len(self._networks)
        if first.has_periods:
            facts["periods"] = ", ".join(map(str, first.periods))
        facts |= {name: count for name, count in counts.items() if count}
        if version := first.stored.attributes.get("pypsa_version"):
            facts["PyPSA version"] = version
        return facts

    def notes(self) -> Sequence[str]:
        return list(self._notes)

    def options(self) -> Mapping[str, object]:
        return self._options.model_dump(exclude_none=True)
