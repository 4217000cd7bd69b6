"""Measure disease with an imperfect diagnostic test."""

from importlib import import_module
from typing import TYPE_CHECKING

from trueprev.core.accuracy import Beta, Counts, Pert, Uniform
from trueprev.core.model import (
    CrossTable,
    apparent_prevalence,
    cross_table,
    rogan_gladen,
    tap_ratio,
)
from trueprev.core.results import Estimate, HypothesisTest
from trueprev.methods.bayes.density import Distribution
from trueprev.methods.bayes.fit import Credible, Posterior
from trueprev.methods.bayes.pools import pooled_posterior
from trueprev.methods.bayes.posterior import posterior
from trueprev.methods.comparison.functions import (
    odds_ratio,
    odds_ratio_test,
    risk_difference,
    risk_difference_test,
    risk_ratio,
    risk_ratio_test,
)
from trueprev.methods.latent.hui_walter import hui_walter
from trueprev.methods.latent.two_tests import TwoTests
from trueprev.methods.latent.with_priors import two_test_posterior
from trueprev.methods.planning.herds import HerdTest, freedom_size, herd_accuracy
from trueprev.methods.planning.sizes import survey_size, trial_power, trial_size
from trueprev.methods.single.interval import prevalence
from trueprev.methods.single.strata import standardise
from trueprev.methods.surveys.korn_graubard import SurveyEstimate
from trueprev.methods.surveys.prevalence import survey_prevalence

if TYPE_CHECKING:
    from trueprev.analysis.risk_factors.door import regression
    from trueprev.analysis.risk_factors.outcome import Regression
    from trueprev.analysis.scenarios import Scenarios, scenarios
    from trueprev.analysis.table import estimate_table
    from trueprev.reading.survey import Survey, read_survey

__version__ = "0.2.0"

__all__ = [
    "Beta",
    "Counts",
    "Credible",
    "CrossTable",
    "Distribution",
    "Estimate",
    "HerdTest",
    "HypothesisTest",
    "Pert",
    "Posterior",
    "Regression",
    "Scenarios",
    "Survey",
    "SurveyEstimate",
    "TwoTests",
    "Uniform",
    "apparent_prevalence",
    "cross_table",
    "estimate_table",
    "freedom_size",
    "herd_accuracy",
    "hui_walter",
    "odds_ratio",
    "odds_ratio_test",
    "pooled_posterior",
    "posterior",
    "prevalence",
    "read_survey",
    "regression",
    "risk_difference",
    "risk_difference_test",
    "risk_ratio",
    "risk_ratio_test",
    "rogan_gladen",
    "scenarios",
    "standardise",
    "survey_prevalence",
    "survey_size",
    "tap_ratio",
    "trial_power",
    "trial_size",
    "two_test_posterior",
]

# These need pandas or Matplotlib, so they are imported on first use.
_LAZY = {
    "Regression": "analysis.risk_factors.outcome",
    "regression": "analysis.risk_factors.door",
    "Scenarios": "analysis.scenarios",
    "scenarios": "analysis.scenarios",
    "estimate_table": "analysis.table",
    "Survey": "reading.survey",
    "read_survey": "reading.survey",
}

# A type checker that saw this function would accept any name, however misspelt.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'trueprev' has no attribute {name!r}")
        return getattr(import_module(f"trueprev.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
