"""What each quantity is called. Fields, table headings, axes and messages take their labels from here."""

NULL_RATE = "Null response rate"
TARGET_RATE = "Target response rate"
ALPHA = "One-sided α"
POWER = "Power"
TYPE_I_ERROR = "Type I error"
GLOBAL_NULL_ERROR = "Type I error, global null"
MAXIMUM_ERROR = "Maximum type I error"
NON_BINDING_ERROR = "Type I error, futility ignored"
FAMILY_WISE_ERROR = "Family-wise error"
CONSTRAINTS = "Constraints"

MAXIMUM_SIZE = "Maximum sample size"
EXPECTED_SIZE = "Expected sample size"
ACCRUAL_RATE = "Accrual rate (per month)"
EXPECTED_DURATION = "Expected duration (months)"

PREDICTIVE_PROBABILITY = "Predictive probability of success"
NOT_YET_ENROLLED = "Not yet enrolled"
CONTINUED = "Continued"
CONTRIBUTES = "Contributes to borrowing"

CLUSTERS = "Clusters"
STABILITY = "Stability"

# The source of the trajectory method. A page or document that cites it gives the reference once.
KOJIMA = "Kojima et al. (2025)"
KOJIMA_REFERENCE = (
    "Kojima M, Hanada K, Sato A (2025). A Trajectory-Informed Clustering Approach for Information Borrowing in "
    "Basket Trials. arXiv:2511.09890."
)


def in_percent(label: str) -> str:
    """The label of a field that takes a percentage."""
    return f"{label} (%)"


def in_sentence(label: str) -> str:
    return label[0].lower() + label[1:]
