"""The works that a methods paragraph may cite. docs/methods.md lists the same ones, and a test keeps the two alike."""

from dataclasses import dataclass
from enum import Enum

from oddshift.reports.text import in_a_list


@dataclass(frozen=True)
class Work:
    authors: tuple[str, ...]
    year: int
    title: str
    venue: str

    @property
    def citation(self) -> str:
        authors = in_a_list(self.authors) if len(self.authors) < 3 else f"{self.authors[0]} et al."
        return f"{authors}, {self.year}"

    @property
    def reference(self) -> str:
        return f"{in_a_list(self.authors)} ({self.year}). {self.title}. {self.venue}."


_JASA = "Journal of the American Statistical Association"


class Source(Enum):
    AIPW = Work(
        ("Robins", "Rotnitzky", "Zhao"),
        1994,
        "Estimation of regression coefficients when some regressors are not always observed",
        _JASA,
    )
    ANYTIME = Work(
        ("Waudby-Smith", "Arbour", "Sinha", "Kennedy", "Ramdas"),
        2024,
        "Time-uniform central limit theory and asymptotic confidence sequences",
        "The Annals of Statistics",
    )
    CENSORING = Work(
        ("Robins", "Rotnitzky"),
        1992,
        "Recovery of information and adjustment for dependent censoring using surrogate markers",
        "AIDS Epidemiology: Methodological Issues",
    )
    CROSS_FITTING = Work(
        ("Chernozhukov", "Chetverikov", "Demirer", "Duflo", "Hansen", "Newey", "Robins"),
        2018,
        "Double/debiased machine learning for treatment and structural parameters",
        "The Econometrics Journal",
    )
    DROPOUT = Work(
        ("Kim", "Kennedy", "Naimi"),
        2021,
        "Incremental intervention effects in studies with dropout and many timepoints",
        "Journal of Causal Inference",
    )
    DR_LEARNER = Work(
        ("Kennedy",),
        2023,
        "Towards optimal doubly robust estimation of heterogeneous causal effects",
        "Electronic Journal of Statistics",
    )
    E_VALUE = Work(
        ("VanderWeele", "Ding"),
        2017,
        "Sensitivity analysis in observational research: introducing the E-value",
        "Annals of Internal Medicine",
    )
    HIDDEN_CONFOUNDING = Work(
        ("Chernozhukov", "Cinelli", "Newey", "Sharma", "Syrgkanis"),
        2022,
        "Long story short: omitted variable bias in causal machine learning",
        "NBER Working Paper 30302",
    )
    INCREMENTAL = Work(
        ("Kennedy",), 2019, "Nonparametric causal effects based on incremental propensity score interventions", _JASA
    )
    OVERLAP_WEIGHTS = Work(
        ("Li", "Morgan", "Zaslavsky"), 2018, "Balancing covariates via propensity score weighting", _JASA
    )
    POLICY_LEARNING = Work(
        ("Zhao", "Chambaz", "Josse", "Yang"),
        2024,
        "Positivity-free policy learning with observational data",
        "Proceedings of AISTATS",
    )
    QINI = Work(
        ("Yadlowsky", "Fleming", "Shah", "Brunskill", "Wager"),
        2025,
        "Evaluating treatment prioritization rules via rank-weighted average treatment effects",
        _JASA,
    )
    R_LEARNER = Work(("Nie", "Wager"), 2021, "Quasi-oracle estimation of heterogeneous treatment effects", "Biometrika")


class Citations:
    """Remembers what has been cited, so that the references are just those."""

    def __init__(self) -> None:
        self._cited: set[Source] = set()

    def __call__(self, *sources: Source) -> str:
        self._cited.update(sources)
        return f"({'; '.join(source.value.citation for source in sources)})"

    def references(self) -> list[str]:
        return sorted(source.value.reference for source in self._cited)
