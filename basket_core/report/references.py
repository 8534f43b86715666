"""The works that reports cite."""

import re
from collections.abc import Iterable

from basket_core.labels import KOJIMA_REFERENCE

# By the words with which a citation begins, and its year. docs/references.md says how far each was checked.
REFERENCES = {
    ("Baumann", 2023): (
        "Baumann L, Sauer L, Kieser M (2023). A basket trial design based on power priors. arXiv:2309.06988."
    ),
    ("Berry", 2013): (
        "Berry SM, Broglio KR, Groshen S, Berry DA (2013). Bayesian hierarchical modeling of patient subpopulations: "
        "efficient designs of phase II oncology clinical trials. Clinical Trials 10, 720–734."
    ),
    ("Chu", 2018): (
        "Chu Y, Yuan Y (2018). A Bayesian basket trial design using a calibrated Bayesian hierarchical model. Clinical "
        "Trials 15, 149–158."
    ),
    ("Eisenhauer", 2009): (
        "Eisenhauer EA, Therasse P, Bogaerts J, et al. (2009). New response evaluation criteria in solid tumours: revised "
        "RECIST guideline (version 1.1). European Journal of Cancer 45, 228–247."
    ),
    ("Fujikawa", 2020): (
        "Fujikawa K, Teramukai S, Yokota I, Daimon T (2020). A Bayesian basket trial design that borrows information across "
        "strata based on the similarity between the posterior distributions of the response probability. Biometrical "
        "Journal 62, 330–338."
    ),
    ("Hobbs", 2018): (
        "Hobbs BP, Landin R (2018). Bayesian basket trial design with exchangeability monitoring. Statistics in Medicine "
        "37, 3557–3572."
    ),
    ("ICH", 2019): (
        "ICH (2019). E9(R1): Addendum on estimands and sensitivity analysis in clinical trials to the guideline on "
        "statistical principles for clinical trials."
    ),
    ("Jung and Kim", 2004): (
        "Jung SH, Kim KM (2004). On the estimation of the binomial probability in multistage clinical trials. Statistics "
        "in Medicine 23, 881–896."
    ),
    ("Jung et al", 2004): (
        "Jung SH, Lee T, Kim K, George SL (2004). Admissible two-stage designs for phase II cancer clinical trials. "
        "Statistics in Medicine 23, 561–569."
    ),
    ("Kojima", 2025): KOJIMA_REFERENCE,
    ("Kopp-Schneider", 2020): (
        "Kopp-Schneider A, Calderazzo S, Wiesenfarth M (2020). Power gains by using external information in clinical trials "
        "are typically not possible when requiring strict type I error control. Biometrical Journal 62, 361–374."
    ),
    ("Laleh", 2022): (
        "Laleh NG, Loeffler CML, Grajek J, et al. (2022). Classical mathematical models for prediction of response to "
        "chemotherapy and immunotherapy. PLOS Computational Biology 18, e1009822. doi:10.1371/journal.pcbi.1009822."
    ),
    ("Law", 2022): (
        "Law M, Grayling MJ, Mander AP (2022). A stochastically curtailed single-arm phase II trial design for binary "
        "outcomes. Journal of Biopharmaceutical Statistics 32, 671–691."
    ),
    ("Neuenschwander", 2016): (
        "Neuenschwander B, Wandel S, Roychoudhury S, Bailey S (2016). Robust exchangeability designs for early phase "
        "clinical trials with multiple strata. Pharmaceutical Statistics 15, 123–134."
    ),
    ("Psioda", 2021): (
        "Psioda MA, Xu J, Jiang Q, Ke C, Yang Z, Ibrahim JG (2021). Bayesian adaptive basket trial design using model "
        "averaging. Biostatistics 22, 19–34."
    ),
    ("Rousseeuw", 1987): (
        "Rousseeuw PJ (1987). Silhouettes: a graphical aid to the interpretation and validation of cluster analysis. "
        "Journal of Computational and Applied Mathematics 20, 53–65."
    ),
    ("Simon", 1989): (
        "Simon R (1989). Optimal two-stage designs for phase II clinical trials. Controlled Clinical Trials 10, 1–10."
    ),
    ("Zhou", 2017): (
        "Zhou H, Lee JJ, Yuan Y (2017). BOP2: Bayesian optimal design for phase II clinical trials with simple and complex "
        "endpoints. Statistics in Medicine 36, 3302–3314."
    ),
    ("Zhou", 2025): (
        "Zhou H, Shen R, Wu S, He P (2025). A Bayesian basket trial design using local power prior. arXiv:2312.15352."
    ),
}


def references_in(texts: Iterable[str]) -> list[str]:
    """The full reference of each work that the texts cite, as in "Simon (1989)" or "(Zhou, Lee and Yuan 2017)"."""
    whole = "\n".join(texts)
    return [
        reference
        for (author, year), reference in REFERENCES.items()
        if re.search(rf"\b{author}\b[^\d\n]{{1,35}}{year}\b", whole)
    ]
