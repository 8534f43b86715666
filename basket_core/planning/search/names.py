"""The names of the designs that other modules pick out."""

OPTIMAL, AT_WORST, SEQUENTIAL, BY_HAND = "simon-optimal", "simon-at-worst-alpha", "sequential", "by-hand"
SEQUENTIAL_LABEL = "Sequential"
