"""The worst coverage of each approximate 95% interval. Run with `make coverage`."""

from itertools import product

import numpy as np
from scipy import special

from trueprev import binomial, coverage
from trueprev.comparison import profile
from trueprev.comparison.measures import ODDS_RATIO, RISK_DIFFERENCE, RISK_RATIO
from trueprev.joint import JointLikelihood, Rate, Survey
from trueprev.model import to_apparent, to_true
from trueprev.single import validated
from trueprev.single.strata import effective_counts

TESTS = [(0.8, 0.9), (0.85, 0.995), (0.99, 0.98)]
VALIDATIONS = [(30, 30), (100, 400)]


def report(name, results):
    values = np.array([value for value, _ in results])
    worst, where = min(results, key=lambda result: result[0])
    below = np.mean(values < 0.93)
    print(
        f"| {name} | {len(values)} | {worst:.1%} | {np.median(values):.1%} | {below:.0%} | "
        f"{where} |"
    )


def wilson():
    truths = np.linspace(0, 1, 1001)
    for tested, (se, sp) in product((20, 100, 500), [*TESTS, (1, 1)]):
        covered = coverage.with_known_accuracy("wilson", truths, tested, se=se, sp=sp)[0]
        for truth, value in zip(truths, covered, strict=True):
            yield value, f"{tested} tested, prevalence {truth:g}, Se {se}, Sp {sp}"


def one_group(method):
    designs = product((100, 1000), VALIDATIONS, (0, 0.005, 0.02, 0.1, 0.5, 0.9), TESTS)
    designs = [*designs, *product([10_000], VALIDATIONS, (0, 0.005, 0.02), TESTS[1:])]
    for tested, samples, truth, (se, sp) in designs:
        where = f"{tested} tested, validation {samples}, prevalence {truth}, Se {se}, Sp {sp}"
        yield coverage.with_validation(method, truth, (tested, *samples), se=se, sp=sp), where


def validation(rng, samples, se, sp, shape):
    return [
        Rate(rng.binomial(n, rate, shape), n) for n, rate in zip(samples, (se, 1 - sp), strict=True)
    ]


def two_groups(measure, runs=1000):
    rng = np.random.default_rng(0)
    risks = ((0.02, 0.01), (0.1, 0.05), (0.5, 0.3))
    for tested, samples, truth, (se, sp) in product((100, 3000), VALIDATIONS, risks, TESTS[:2]):
        positives = [rng.binomial(tested, to_apparent(p, se, sp), (runs, 1)) for p in truth]
        surveys = [Survey(x, tested, 0, 1) for x in positives]
        joint = JointLikelihood(surveys, validation(rng, samples, se, sp, (runs, 1)))
        fit = profile.on_curve(joint, measure, measure.shift_of(*truth))
        covered = 2 * (joint.best()[0][:, 0] - fit) <= special.chdtri(1, 0.05)
        yield (
            covered.mean(),
            f"{tested} each, validation {samples}, risks {truth}, Se {se}, Sp {sp}",
        )


def strata(samples, runs=10_000):
    """Weights vary up to about a hundredfold, and disease lies in all, light or heavy strata."""
    rng = np.random.default_rng(0)
    designs = product(
        ((5, 100), (50, 10), (200, 2), (400, 1)),
        (0.005, 0.05, 0.3),
        ("all", "light", "heavy"),
        TESTS,
    )
    for (count, each), level, place, (se, sp) in designs:
        weights = np.exp(special.ndtri((np.arange(count) + 0.5) / count) * 0.75)
        fifth = np.arange(count) < count / 5
        truths = (
            level * {"all": np.ones(count), "light": 3.0 * fifth, "heavy": 3.0 * fifth[::-1]}[place]
        )
        positive = rng.binomial(each, to_apparent(truths, se, sp), (runs, count))
        x, n = effective_counts(positive, np.full(count, each), weights)
        if samples:
            low, high = validated.lang_reiczigel(
                x, n, *validation(rng, samples, se, sp, runs), 0.05
            )
        else:
            low, high = to_true(np.array(binomial.clopper_pearson(x, n, 0.05)), se, sp)
        truth = np.average(truths, weights=weights)
        where = (
            f"{count} strata of {each}, prevalence {truth:.2g} in {place} strata, Se {se}, Sp {sp}"
        )
        yield np.mean((low <= truth) & (truth <= high)), where


if __name__ == "__main__":
    print(
        "| Method | Cases | Worst | Median | Below 93% | Where it is worst "
        "|\n|---|---|---|---|---|---|"
    )
    report("`wilson`", list(wilson()))
    for method in ("lang-reiczigel", "profile"):
        report(f"`{method}`, one group", list(one_group(method)))
    report("`standardise`, known accuracy", list(strata(None)))
    report("`standardise`, validation (100, 400)", list(strata((100, 400))))
    report("`standardise`, validation (30, 30)", list(strata((30, 30))))
    for measure in (RISK_RATIO, RISK_DIFFERENCE, ODDS_RATIO):
        report(f"`profile`, {measure.name}", list(two_groups(measure)))
