"""Speed and memory, each beside its baseline in the same run. Run with `make bench`.

`make bench ONLY=files` runs one section.
"""

import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import trueprev as tp

TESTS = Path(__file__).parents[1]
sys.path.insert(0, str(TESTS))
import literal  # noqa: E402
from support import expected  # noqa: E402

TABLE_1 = [(419, 1376), (205, 1898), (52, 1110), (41, 516)]
COVARIATES = [f"x{i}" for i in range(10)]
RANGES = {"se": tp.Uniform(0.7, 0.9), "sp": tp.Uniform(0.85, 0.95)}
# Linux passes a parent's peak memory on to its child, so a small parent does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def seconds(work, repeats=5):
    return float(np.median(timeit.repeat(work, number=1, repeat=repeats)))


def duration(value):
    return f"{1000 * value:.3g} ms" if value < 1 else f"{value:.3g} s"


def measure(*arguments):
    """The seconds and peak megabytes of a new Python process, its start-up included."""
    elapsed, peak = subprocess.check_output(
        [sys.executable, "-c", MEASURE, sys.executable, *map(str, arguments)]
    ).split()
    return float(elapsed), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def shown(elapsed, megabytes):
    return f"{duration(elapsed)}, {megabytes:.0f} MB"


def process(*arguments):
    return shown(*measure(*arguments))


def heading(title):
    print(f"\n## {title}\n\n| Task | trueprev | Compared with |\n|---|---|---|", flush=True)


def row(work, ours, baseline=""):
    print(f"| {work} | {ours} | {baseline} |", flush=True)


def versus(name, theirs, ours):
    return f"{name}: {duration(theirs)}, {theirs / ours:,.0f} times as long"


def in_r(package, call, repeats, then="0", first=""):
    """The median time of an R call after loading its package, and a value from each result."""
    script = f"""suppressMessages(library({package})); set.seed(1); {first}
        for (i in 1:{repeats}) {{
          time <- system.time(capture.output(r <- {call}))[3]; cat(time, {then}, "\\n") }}"""
    if shutil.which("Rscript"):
        result = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
        if result.returncode == 0:
            runs = np.loadtxt(result.stdout.splitlines(), ndmin=2)
            return float(np.median(runs[:, 0])), runs[:, 1:]
    return None, f"skipped: R's {package} is not installed"


def two_groups():
    heading("Two groups")
    small = {"reference": (23, 40), "se": 0.91, "sp": 0.8, "method": "reiczigel"}
    result, pairs = tp.risk_ratio((24, 36), **small), []

    def literal_step(ratio):
        literal.reiczigel_pvalue(
            (24, 23), (36, 40), literal.ratio_segment(ratio, [(0.91, 0.8)] * 2, 501)
        )

    # The two take turns, so that a busy moment slows both alike.
    for ratio in np.geomspace(result.low, result.high, 40):
        works = partial(tp.risk_ratio, (24, 36), **small), partial(literal_step, ratio)
        pairs.append([seconds(work, 1) for work in works])
    steps = round(math.log(result.high / result.low) / 0.001)
    ours, baseline = np.median(pairs, axis=0) * [1, steps]
    name = f"A direct search in NumPy, estimated from 40 of its {steps:,} steps"
    row(
        '`"reiczigel"`, 24 positive of 36 against 23 of 40',
        duration(ours),
        versus(name, baseline, ours),
    )
    for method in "reiczigel", "exact":
        given = {"reference": (918, 9288), "se": 0.76, "sp": 0.97, "method": method}
        slowest = max(
            seconds(lambda g=g, given=given: tp.risk_ratio(g, **given), 3) for g in TABLE_1
        )
        row(f'`"{method}"`, slowest of four comparisons of livestock', duration(slowest))
    validated = {"reference": (219, 10_000), "se": tp.Counts(85, 100), "sp": tp.Counts(398, 400)}
    ours, plain = (
        seconds(partial(tp.risk_ratio, (1064, 10_000), method=method, **validated))
        for method in ("profile-cc", "profile")
    )
    row('`"profile-cc"`, 10,000 per group', duration(ours), f'`"profile"`: {duration(plain)}')
    for method, sizes in (
        ("reiczigel", (10**3, 10**4, 10**5)),
        ("exact", (10**4, 10**5, 10**6, 10**7)),
    ):
        for n in sizes:
            call = (
                f"({n // 2}, {n}), reference=({n * 45 // 100}, {n}), se=0.9, sp=0.95, "
                f"method='{method}'"
            )
            row(
                f'`"{method}"`, {n:,} per group, whole process',
                process("-c", f"import trueprev; trueprev.risk_ratio({call})"),
            )


def one_group():
    heading("One group")
    ours = seconds(lambda: tp.prevalence(240_000, 10**6, se=0.8, sp=0.9, method="sterne"))
    theirs, skipped = in_r("epiR", 'epi.prev(240000, 1000000, 0.8, 0.9, method = "sterne")', 1)
    row(
        '`"sterne"`, 240,000 positive of a million',
        duration(ours),
        versus("`epi.prev`", theirs, ours) if theirs else skipped,
    )
    known, counted = {"se": 0.8, "sp": 0.9}, {"se": tp.Counts(80, 100), "sp": tp.Counts(90, 100)}
    methods = dict.fromkeys(["unified", "clopper-pearson", "blaker", "sterne", "wilson"], known)
    for method, test in (methods | dict.fromkeys(["lang-reiczigel", "profile"], counted)).items():
        cases = [
            (round(share * n), n)
            for n in (10, 1000, 10**6)
            for share in (0, 0.1, 0.24, 0.5, 0.8, 1)
        ]
        slowest = max(
            seconds(lambda c=c, m=method, t=test: tp.prevalence(*c, method=m, **t), 3)
            for c in cases
        )
        row(f'`"{method}"`, slowest of 18 surveys', duration(slowest))


def bayesian():
    heading("Bayesian estimates")
    wanted = [expected("posteriors")[2][key] for key in ("mean", "low", "high")]
    ours, result = (
        seconds(lambda: tp.posterior(120, 500, **RANGES), 21),
        tp.posterior(120, 500, **RANGES),
    )
    error = np.abs(np.subtract([result.mean, result.low, result.high], wanted)).max()
    summary = "mean(p <- unlist(r@mcmc$TP)), quantile(p, c(0.025, 0.975))"
    theirs, found = in_r(
        "prevalence", "truePrev(120, 500, ~dunif(0.7, 0.9), ~dunif(0.85, 0.95))", 5, summary
    )
    if theirs:
        found = (
            f"{versus('`truePrev`', theirs, ours)}; error "
            f"{np.median(np.abs(found - wanted).max(axis=1)):.0e}"
        )
    row(
        "`posterior`, uniform priors, 120 positive of 500: mean and limits",
        f"{duration(ours)}; error {error:.0e}",
        found,
    )

    se, sp = (
        (tp.Beta(21.96, 5.49), tp.Beta(4.44, 13.31)),
        (tp.Beta(4.1, 1.76), tp.Beta(71.25, 3.75)),
    )
    ours = seconds(lambda: tp.two_test_posterior((38, 87, 2, 35), se=se, sp=sp), 11)
    priors = [
        f"{name}[{i}] ~ dbeta({p.a}, {p.b})"
        for name, pair in (("SE", se), ("SP", sp))
        for i, p in enumerate(pair, 1)
    ]
    call = (
        "truePrevMulti2(c(38, 87, 2, 35), 162, "
        f"{{TP ~ dbeta(1, 1); {'; '.join(priors)}; a[1] <- 0; b[1] <- 0}})"
    )
    theirs, skipped = in_r("prevalence", call, 3)
    row(
        "`two_test_posterior`, two tests on 162 people",
        duration(ours),
        versus("`truePrevMulti2`", theirs, ours) if theirs else skipped,
    )
    for name, test in ("uniform", RANGES), ("beta", {"se": tp.Beta(81, 21), "sp": tp.Beta(91, 11)}):
        for n in 500, 10**5, 10**7:
            elapsed = seconds(lambda n=n, test=test: tp.posterior(n * 24 // 100, n, **test))
            whole = process(
                "-c", f"from trueprev import *; posterior({n * 24 // 100}, {n}, **{test!r})"
            )
            row(
                f"`posterior`, {name} priors, {n:,} tested",
                f"{duration(elapsed)}; process {whole.split(', ')[1]}",
            )


def simulate_subjects(path, millions, readings, rng):
    """Five columns. The last has words, or readings with six decimals."""
    with path.open("w") as file:
        file.write("id,site,sex,age,result\n")
        for start in range(0, millions * 10**6, 10**6):
            sites, values = rng.integers(20, size=10**6), rng.lognormal(-0.75, size=10**6)
            results = (
                values.round(6) if readings else np.where(values > 1.1, "positive", "negative")
            )
            rows = enumerate(zip(sites.tolist(), results.tolist(), strict=True), start)
            file.writelines(f"{i},site {s},{'fm'[i % 2]},{i % 90},{r}\n" for i, (s, r) in rows)


def files():
    heading("Reading and analysing a file")
    with tempfile.TemporaryDirectory() as scratch:
        time_files(Path(scratch) / "simulated.csv")


def time_files(path):
    rng = np.random.default_rng(0)
    command = ["-m", "trueprev", "estimate", path, "--by", "site", "--format", "csv"]
    for millions, readings in product((1, 10), (False, True)):
        simulate_subjects(path, millions, readings, rng)
        options = ["--se", "0.9", "--sp", "0.95"]
        if readings:
            options += ["--cutoff", "1.1", "--bands", "age=0,18,65", "--by", "age"]
        # The two take turns, so that a busy moment slows both alike.
        works = [*command, *options], ["-c", f"import pandas; pandas.read_csv({str(path)!r})"]
        ours, plain = np.median([[measure(*work) for work in works] for _ in range(5)], axis=0)
        row(
            f"{millions} million subjects" + (", with a cut-off and bands" if readings else ""),
            f"{shown(*ours)}; {ours[0] / plain[0]:.1f} times as long as pandas",
            f"`pandas.read_csv` alone: {shown(*plain)}",
        )
    sizes = rng.integers(100, 2000, 1000)
    path.write_text(
        "site,positive,tested\n"
        + "".join(f"{i},{rng.binomial(n, 0.2)},{n}\n" for i, n in enumerate(sizes))
    )
    for se, sp in ("0.9", "0.95"), ("90/100", "95/100"), ("0.8..0.95", "0.9..0.99"):
        row(f"1,000 groups, `--se {se}`", process(*command, "--se", se, "--sp", sp))
    compared = [*command, "--se", "0.9", "--sp", "0.95", "--reference", "0"]
    ours, baseline = process(*compared), ""
    if hasattr(os, "sched_setaffinity"):
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, [min(cores)])
        baseline = f"On one core: {process(*compared)}"
        os.sched_setaffinity(0, cores)
    row("1,000 groups, `--se 0.9`, each with an exact ratio", ours, baseline)


def simulate_survey(rows, clusters, domains):
    rng = np.random.default_rng(0)
    cluster = rng.integers(clusters, size=rows)
    return pd.DataFrame(
        {
            "stratum": cluster // 10,
            "psu": cluster,
            "wt": rng.lognormal(size=rows).round(4),
            "domain": rng.integers(domains, size=rows),
            "result": (rng.random(rows) < rng.beta(2, 8, clusters)[cluster]).astype(int),
        }
    )


def surveys():
    heading("Surveys with weights, strata and clusters")
    design = {"weight": "wt", "strata": "stratum", "cluster": "psu", "by": "domain"}
    sizes = [(200_000, 500, 20), (2_000_000, 500, 20), (200_000, 5_000, 20), (200_000, 500, 200)]
    for size in sizes:
        data = simulate_survey(*size)
        ours, baseline = seconds(partial(tp.estimate_table, data, se=0.9, sp=0.98, **design)), ""
        if size is sizes[0]:
            with tempfile.TemporaryDirectory() as scratch:
                data.to_csv(path := Path(scratch) / "simulated.csv", index=False)
                call = (
                    "svyby(~result, ~domain, "
                    "svydesign(~psu, strata=~stratum, weights=~wt, data=d), svymean)"
                )
                theirs, baseline = in_r("survey", call, 3, first=f"d <- read.csv('{path}')")
            baseline = versus("`svydesign` and `svyby`", theirs, ours) if theirs else baseline
        row("{:,} rows, {:,} clusters, {:,} groups".format(*size), duration(ours), baseline)


def simulate_risk_factors(rows):
    """A survey of 500 clusters, with ten normal covariates."""
    rng, data = np.random.default_rng(1), simulate_survey(rows, 500, 1).drop(columns="domain")
    eta = np.full(rows, -2.0)
    for name, slope in zip(COVARIATES, np.linspace(-0.5, 0.5, 10), strict=True):
        data[name] = rng.normal(size=rows)
        eta += slope * data[name]
    data["result"] = (rng.random(rows) < 0.02 + 0.88 / (1 + np.exp(-eta))).astype(int)
    return data


def regress(data, design):
    if design:
        return tp.regression(
            data, COVARIATES, se=0.9, sp=0.98, weight="wt", strata="stratum", cluster="psu"
        )
    return tp.regression(data[[*COVARIATES, "result"]], COVARIATES, se=0.9, sp=0.98)


def regression():
    heading("Regression")
    data = simulate_risk_factors(200_000)
    ours = seconds(partial(regress, data, True))
    with tempfile.TemporaryDirectory() as scratch:
        data.to_csv(path := Path(scratch) / "simulated.csv", index=False)
        link = """structure(list(name = "true", valideta = function(e) TRUE,
            linkfun = function(mu) qlogis(pmin(pmax((mu - 0.02) / 0.88, 0.01), 0.99)),
            linkinv = function(e) 0.02 + 0.88 * plogis(e),
            mu.eta = function(e) 0.88 * dlogis(e)), class = "link-glm")"""
        call = (
            f"svyglm(result ~ {' + '.join(COVARIATES)}, family = quasibinomial(link), "
            "svydesign(~psu, strata=~stratum, weights=~wt, data=d))"
        )
        first = f"d <- read.csv('{path}'); link <- {link}"
        theirs, found = in_r("survey", call, 3, "coef(r)", first)
    if theirs:
        gap = np.abs(found[0] - regress(data, True).table.coefficient).max()
        found = (
            f"{versus('`svydesign` and `svyglm`', theirs, ours)}; coefficients agree to {gap:.0e}"
        )
    row("200,000 rows, with a design", duration(ours), found)
    for rows in 10_000, 200_000:
        row(
            f"{rows:,} rows, independent subjects",
            duration(seconds(partial(regress, data[:rows], False))),
        )
    large = simulate_risk_factors(2_000_000)
    for design, name in (True, "with a design"), (False, "independent subjects"):
        script = (
            f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); from speed import *; "
            f"regress(simulate_risk_factors(2_000_000), {design})"
        )
        elapsed, peak = seconds(partial(regress, large, design), 3), measure("-c", script)[1]
        row(f"2,000,000 rows, {name}", f"{duration(elapsed)}; process {peak:,.0f} MB")


def chapters():
    heading("Checking a paper")
    for path in sorted(TESTS.parent.glob("data/published/*.csv")):
        row(path.stem, process("-m", "trueprev", "verify", path.stem))


if __name__ == "__main__":
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}"
    )
    parts = two_groups, one_group, bayesian, files, surveys, regression, chapters
    sections = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or sections:
        sections[name]()
