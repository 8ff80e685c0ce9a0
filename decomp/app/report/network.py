"""The picture of a network, with what the plan builds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from decomp.app.report.page import Figure, shown
from decomp.app.report.plots import COLOURS, GREY, label, numbers
from decomp.lp.arrays import Floats

_MOST_NODES = 1000
_LABELLED = 40
_BUILT = COLOURS[5]
_STYLES = {
    "existing": {"color": GREY, "width": 2},
    "candidate, not built": {"color": GREY, "width": 1.5, "dash": "dot"},
    "built": {"color": _BUILT, "width": 4},
}


def network(view: Mapping[str, Any], plan: Mapping[str, float]) -> Figure | None:
    places = {name: place for place, name in enumerate(view["nodes"])}
    if not 1 < len(places) <= _MOST_NODES:
        return None
    corridors: dict[tuple[int, int], tuple[bool, list[str]]] = {}
    for link in view["links"]:
        ends = places[link["origin"]], places[link["end"]]
        ends = ends if view["directed"] else (min(ends), max(ends))
        exists, names = corridors.get(ends, (False, []))
        corridors[ends] = exists or link["exists"], list(dict.fromkeys([*names, *link["investments"]]))
    points = (_layered if view["directed"] else _spread)(len(places), list(corridors))

    def built(names: Sequence[str]) -> list[str]:
        return [f"{label(name)}: {shown(plan[name], 4)}" for name in names if abs(plan.get(name, 0.0)) > 1e-9]

    traces = []
    for kind, style in _STYLES.items():
        own = [
            e
            for e, (exists, names) in corridors.items()
            if kind == ("built" if built(names) else "existing" if exists else "candidate, not built")
        ]
        path = np.array(
            [p for a, b in own for p in (points[a], (points[a] + points[b]) / 2, points[b], [np.nan] * 2)]
        )
        if own:
            hints = [
                text for ends in own for text in ("", "<br>".join(built(corridors[ends][1])[:12]), "", "")
            ]
            sizes = [0, 13 * view["directed"], 0, 0] * len(own)
            arrows = {"symbol": "arrow", "angleref": "previous", "size": sizes}
            look = {
                "mode": "lines+markers",
                "line": style,
                "marker": arrows,
                "showlegend": not view["directed"],
            }
            traces.append(_scatter(path, name=kind, hovertext=hints, **look))
    for name, colour, wanted in (("node", "#5b6570", False), ("node with new capacity", _BUILT, True)):
        if nodes := [node for node, names in view["nodes"].items() if bool(built(names)) == wanted]:
            traces.append(
                _scatter(
                    points[[places[node] for node in nodes]],
                    name=name,
                    mode="markers+text" if len(places) <= _LABELLED else "markers",
                    text=[label(node, 18) for node in nodes],
                    textposition="top center",
                    cliponaxis=False,
                    hovertext=[
                        "<br>".join([label(node), *built(view["nodes"][node])[:12]]) for node in nodes
                    ],
                    marker={
                        "color": colour,
                        "size": 14 if len(places) <= _LABELLED else 7,
                        "line": {"color": "white", "width": 1},
                    },
                    showlegend=wanted,
                )
            )
    hidden = {"visible": False, "range": [-0.16, 1.16]}
    caption = "Places are schematic. Point at a node or a link to see what is built there."
    layout = {"xaxis": hidden, "yaxis": hidden, "showlegend": True}
    return Figure("Flow graph" if view["directed"] else "Network", traces, layout, caption)


def _scatter(points: Floats, **keys: Any) -> dict[str, Any]:
    x, y = (numbers(own, 4) for own in points.T)
    return {"type": "scatter", "x": x, "y": y, "hoverinfo": "text"} | keys


def _spread(count: int, edges: list[tuple[int, int]]) -> Floats:
    """Distances on the page follow those along the links, by stress majorisation."""
    ends = np.array(edges, np.int32).reshape(-1, 2).T  # The graphs of SciPy 1.14 take no wider indices.
    graph = coo_array((np.ones(len(edges)), tuple(ends)), (count, count)).tocsr()
    wanted = shortest_path(graph, directed=False)
    wanted = np.where(np.isfinite(wanted), wanted, wanted[np.isfinite(wanted)].max() + 1)
    centring = np.eye(count) - 1 / count
    sizes, vectors = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    jitter = np.random.default_rng(0).normal(0, 0.01, (count, 2))
    points = vectors[:, :-3:-1] * np.sqrt(np.abs(sizes[:-3:-1])) + jitter
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    for _ in range(60):
        apart = points[:, None] - points
        aims = points + apart * (wanted / np.maximum(np.linalg.norm(apart, axis=2), 1e-9))[:, :, None]
        points = (points + np.einsum("ij,ijk->ik", weights, aims) / weights.sum(axis=1)[:, None]) / 2
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return 0.5 + (points - middle) / np.maximum(np.ptp(points, axis=0), 1.0)


def _layered(count: int, edges: list[tuple[int, int]]) -> Floats:
    """From the top down, each node below all of its suppliers. These come first."""
    depth, points = np.zeros(count, int), np.zeros((count, 2))
    for origin, end in sorted(edges, key=lambda edge: edge[1]):
        depth[end] = max(depth[end], depth[origin] + 1)
    for level in range(depth.max() + 1):
        row = np.flatnonzero(depth == level)
        pulls = [np.mean([points[a, 0] for a, b in edges if b == node] or [0.0]) for node in row]
        places = (np.arange(len(row)) + 0.5) / len(row) + 0.04 * (level % 2)
        points[row[np.argsort(pulls, kind="stable")], 0] = places
    points[:, 1] = 1 - depth / max(depth.max(), 1)
    return points
