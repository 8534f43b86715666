"""A heat map with a row and a column for each basket."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from basket_core.figures.style import HEAT, ON_HEAT, Panels, labelled, name_rows, safe, wrapped

LABELLED_UP_TO = 14
NAMES_IN_A_ROW = 48  # characters that fit side by side below the columns


def basket_matrix(
    names: Sequence[str],
    values: Sequence[Sequence[float | None]],
    style: str,
    clusters: Sequence[int] | None = None,
) -> go.Figure:
    """`style` formats a cell. With `clusters`, the baskets of a cluster stand together."""
    order = sorted(range(len(names)), key=lambda j: clusters[j] if clusters else 0)
    ordered = [names[j] for j in order]
    # Where the names do not fit below the columns, the rows are numbered and the columns have only those numbers.
    width = NAMES_IN_A_ROW // len(names)
    numbered = any(len(word) > width for name in ordered for word in name.split())
    columns = [str(place) if numbered else wrapped(name, width) for place, name in enumerate(ordered, 1)]
    rows, row_height = name_rows(
        [f"{place}. {name}" if numbered else name for place, name in enumerate(ordered, 1)],
        min(42, 900 // len(names)),
    )
    labels = [safe(name, len(name)) for name in ordered]
    cells = [[values[i][j] for j in order] for i in order]
    panels = Panels([""], height=max(200, row_height * len(names)))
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
    if len(names) <= LABELLED_UP_TO:
        for row, column in np.argwhere([[cell is None for cell in row] for row in cells]).tolist():
            panels.note(0, "–", x=column, y=row)
    panels.axes(0, labelled(columns) | {"tickangle": 0}, labelled(rows, downward=True))
    return panels.figure()
