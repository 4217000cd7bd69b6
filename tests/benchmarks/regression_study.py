"""Coverage of the regression's 95% intervals, on simulated surveys. Run by `make coverage`.

The true model has an exposure with an odds ratio of 2, and a normal covariate with one of 1.5.
In a survey of clusters the exposure is the same throughout a cluster, which is the hard case.
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, special

import trueprev as tp

SURVEYS = 400
SLOPES = np.log([2, 1.5])
VALIDATION = 100, 300
SHARED = 0.15  # The correlation, within a cluster, of the normal values behind the true states.
QUANTITIES = ["Odds ratios", "Risk ratio", "Risk difference", "Prevalence"]


def survey(rng, size, prevalence, test, clusters):
    """A table of subjects, and the true prevalences with everyone exposed and unexposed."""
    cluster = np.arange(size) % (clusters or size)
    exposed, age = cluster % 2, rng.normal(size=size)
    rest = SLOPES @ [exposed, age]
    start = optimize.brentq(lambda b: special.expit(b + rest).mean() - prevalence, -9, 9)
    common = rng.normal(size=size)[cluster]
    luck = special.ndtr(np.sqrt(SHARED) * common + np.sqrt(1 - SHARED) * rng.normal(size=size))
    diseased = luck < special.expit(start + rest)
    result = rng.random(size) < np.where(diseased, test[0], 1 - test[1])
    data = pd.DataFrame({"exposed": exposed, "age": age, "result": result.astype(int)})
    means = [special.expit(start + SLOPES[0] * e + SLOPES[1] * age).mean() for e in (1, 0)]
    return data.assign(unit=cluster) if clusters else data, means


def one_design(size, prevalence, test, clusters, validated):
    """For each survey and quantity: the share of its intervals that cover, and any note."""
    rng = np.random.default_rng([size, round(100 * prevalence), clusters, validated])
    covered, noted = [], []
    for _ in range(SURVEYS):
        data, (one, zero) = survey(rng, size, prevalence, test, clusters)
        se, sp = test
        if validated:
            se, sp = (
                tp.Counts(rng.binomial(n, r), n) for n, r in zip(VALIDATION, test, strict=True)
            )
        if not data.result.any():
            continue
        fit = tp.regression(
            data, ["exposed", "age"], se=se, sp=sp, cluster="unit" if clusters else None
        )
        slopes = fit.table[1:]
        others = [
            (fit.risk_ratio("exposed", 1, reference=0), one / zero),
            (fit.risk_difference("exposed", 1, reference=0), one - zero),
            (fit.prevalence(), prevalence),
        ]
        odds = np.mean((slopes.low <= np.exp(SLOPES)) & (np.exp(SLOPES) <= slopes.high))
        covered.append([odds, *(r.low <= truth <= r.high for r, truth in others)])
        # The note that a design with validation counts always has is no warning about this survey.
        noted.append(any("only approximately" not in note for note in fit.notes))
    covered, noted = np.array(covered, float), np.array(noted)
    silent = ((1 - covered) * ~noted[:, None]).mean(axis=0)
    return covered.mean(axis=0), silent, noted.mean()


def main():
    warnings.simplefilter("ignore", UserWarning)
    print(
        "| Subjects | Test | Interval for | Cases | Median | Worst | Below 93% | Noted "
        "there | Silent |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    for kinds, validated in product([[0], [20, 50]], [False, True]):
        found = []
        for design in product([200, 1000], [0.05, 0.2], [(0.9, 0.99), (0.8, 0.95)], kinds):
            found.append(one_design(*design, validated))
            print(
                design, validated, *(np.round(v, 3) for v in found[-1]), file=sys.stderr, flush=True
            )
        coverage, silent, noted = (np.array(part) for part in zip(*found, strict=True))
        for name, own, quiet in zip(QUANTITIES, coverage.T, silent.T, strict=True):
            short = own < 0.93
            cells = [
                "In clusters" if kinds[0] else "Independent",
                "Validated" if validated else "Known",
                name,
                str(own.size),
                f"{np.median(own):.1%}",
                f"{own.min():.1%}",
                str(short.sum()),
                f"{noted[short].mean():.0%}" if short.any() else "",
                f"{quiet.max():.1%}",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
