"""A heat map with a row and a column for each basket."""

from collections.abc import Sequence

import plotly.graph_objects as go

from basket_core.figures.style import HEAT, ON_HEAT, Panels, labelled, safe

LABELLED_UP_TO = 14


def basket_matrix(
    names: Sequence[str],
    values: Sequence[Sequence[float | None]],
    style: str,
    clusters: Sequence[int] | None = None,
) -> go.Figure:
    """`style` formats a cell. With `clusters`, the baskets of a cluster stand together."""
    order = sorted(range(len(names)), key=lambda j: clusters[j] if clusters else 0)
    labels = [safe(names[j], 20) for j in order]
    cells = [[values[i][j] for j in order] for i in order]
    panels = Panels([""], height=max(200, min(42 * len(names), 900)))
    panels.add(
        0,
        {
            "type": "heatmap",
            "z": cells,
            "text": [[f"{row} and {column}" for column in labels] for row in labels],
            "hovertemplate": f"%{{text}}: %{{z:{style}}}<extra></extra>",
            "texttemplate": f"%{{z:{style}}}" if len(names) <= LABELLED_UP_TO else "",
            "textfont": {"size": 14, "color": ON_HEAT},
            "colorscale": HEAT,
            "zmin": 0,
            "zmax": 1 if "%" in style else max([0.01, *(cell or 0 for row in cells for cell in row)]),
            "showscale": len(names) > LABELLED_UP_TO,
            "xgap": 2,
            "ygap": 2,
        },
    )
    panels.axes(0, labelled(labels), labelled(labels, downward=True))
    return panels.figure()
