"""Why baskets were clustered as they were."""

from collections.abc import Sequence
from itertools import pairwise

import plotly.graph_objects as go

from basket_core.analysis.result import Groups, Permutation
from basket_core.clustering.silhouette import WEAK_STRUCTURE
from basket_core.figures.style import METHOD_COLOURS, NEUTRAL, Panels, cluster_colour, labelled, name_rows


def dendrogram(names: Sequence[str], groups: Groups) -> go.Figure:
    merges = groups.tree or ()
    leaves = [[basket] for basket in range(len(names))]  # under each node
    for left, right, _ in merges:
        leaves.append([basket for side in sorted([leaves[left], leaves[right]], key=min) for basket in side])
    order = list(dict.fromkeys([*leaves[-1], *range(len(names))]))
    places = [(0.0, float(order.index(basket))) for basket in range(len(names))]
    labels, row = name_rows((names[basket] for basket in order), min(42, 22 + 240 // len(names)), 32)
    panels = Panels([""], height=max(200, row * len(names)))
    for node, (left, right, height) in enumerate(merges, start=len(names)):
        (x0, y0), (x1, y1) = places[left], places[right]
        places.append((height, (y0 + y1) / 2))
        clusters = {groups.clusters[basket] for basket in leaves[node]}
        colour = cluster_colour(clusters.pop()) if len(clusters) == 1 else NEUTRAL
        branch = {"x": [x0, height, height, x1], "y": [y0, y0, y1, y1], "line": {"color": colour, "width": 3}}
        panels.add(
            0,
            {
                "type": "scatter",
                "mode": "lines",
                "hovertemplate": f"Joined at {height:.3f}<extra></extra>",
                **branch,
            },
        )
    clusters_in_order = [groups.clusters[basket] for basket in order]
    tips = {
        "type": "scatter",
        "mode": "markers+text",
        "x": [0] * len(order),
        "y": list(range(len(order))),
        "text": [str(cluster) for cluster in clusters_in_order],
        "textfont": {"color": "white", "size": 13},
        "marker": {"size": 22, "color": [cluster_colour(cluster) for cluster in clusters_in_order]},
        "hovertemplate": "Cluster %{text}<extra></extra>",
    }
    panels.add(0, tips)
    if groups.cut_height is not None and not groups.by_hand:
        panels.line(0, "x", groups.cut_height)
    widest = max(0.01, *(x for x, _ in places))
    x = {"title": groups.distance_name, "range": [-0.05 * widest, 1.05 * widest]}
    panels.axes(0, x, labelled(labels, downward=True))
    return panels.figure()


def silhouettes(groups: Groups) -> go.Figure:
    widths = dict(sorted((groups.silhouettes or {}).items()))
    chosen = len(set(groups.clusters)) if groups.cut_height is not None and not groups.by_hand else None
    panels = Panels([""], height=250)
    bars = {
        "type": "bar",
        "x": list(widths),
        "y": list(widths.values()),
        "width": 0.5,
        "marker": {"color": [METHOD_COLOURS[0] if count == chosen else NEUTRAL for count in widths]},
        "texttemplate": "%{y:.2f}",
        # A label above a bar just below the dashed line would be crossed out.
        "textposition": [
            "inside" if 0.12 < width < WEAK_STRUCTURE else "outside" for width in widths.values()
        ],
        "hovertemplate": "%{x} clusters: %{y:.3f}<extra></extra>",
    }
    panels.add(0, bars)
    panels.line(0, "y", WEAK_STRUCTURE)
    panels.note(
        0, f"{WEAK_STRUCTURE}", x=1, xref="x domain", y=WEAK_STRUCTURE, xanchor="right", yanchor="bottom"
    )
    x = {"title": "Number of clusters", "dtick": 1 + len(widths) // 15, "range": [1.4, max(widths) + 0.9]}
    panels.axes(0, x, {"title": "Mean silhouette width", "range": [min(0, *widths.values()), 1.05]})
    return panels.figure()


def basket_widths(names: Sequence[str], groups: Groups) -> go.Figure:
    widths = {j: width for j, width in enumerate(groups.silhouette_widths()) if width is not None}
    order = sorted(widths, key=lambda j: (groups.clusters[j], -widths[j]))
    labels, row = name_rows(
        (f"{names[j]} (cluster\N{NO-BREAK SPACE}{groups.clusters[j]})" for j in order), 24, 40
    )
    panels = Panels([""], height=max(250, row * len(order)))
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [widths[j] for j in order],
        "y": list(range(len(order))),
        "customdata": [groups.clusters[j] for j in order],
        "marker": {"color": [cluster_colour(groups.clusters[j]) for j in order]},
        "texttemplate": "%{x:.2f}",
        "textposition": "outside",
        "hovertemplate": "Cluster %{customdata}: %{x:.3f}<extra></extra>",
    }
    panels.add(0, bars)
    lowest = min(widths.values())
    x = {"title": "Silhouette width", "range": [lowest - 0.25 if lowest < 0 else 0, 1.15], "zeroline": True}
    panels.axes(0, x, labelled(labels, downward=True))
    return panels.figure()


def permutation(test: Permutation) -> go.Figure:
    panels = Panels([""], height=230)
    middles = [(low + high) / 2 for low, high in pairwise(test.edges)]
    shares = [count / test.draws for count in test.counts]
    panels.add(
        0,
        {
            "type": "bar",
            "x": middles,
            "y": shares,
            "marker": {"color": NEUTRAL},
            "name": "If all baskets were alike",
            "legendgroup": "null",
        },
    )
    line = {"color": METHOD_COLOURS[0], "width": 4}
    trial = {
        "x": [test.observed] * 2,
        "y": [0, max(shares)],
        "line": line,
        "name": "This trial",
        "legendgroup": "trial",
    }
    panels.add(0, {"type": "scatter", "mode": "lines", **trial})
    panels.axes(
        0, {"title": "Mean distance between baskets"}, {"title": "Share of permutations", "tickformat": ".0%"}
    )
    return panels.figure(bargap=0.05)
