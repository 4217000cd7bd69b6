"""A test of a whole herd: how accurate it is, and how many animals it needs."""

import math
from dataclasses import dataclass

from trueprev.core import accuracy, checks
from trueprev.core.model import to_apparent
from trueprev.core.results import Printable
from trueprev.core.wording import plural
from trueprev.methods.planning.reactors import FiniteHerd, LargeHerd, RuleSearch

_LARGEST_HERD = 10**10
# Rounding to whole animals gets a note if it moves the design prevalence by this share of itself.
_MOVED = 0.05
# A rule gets a note if a tenth more false positives would cost this much herd specificity.
_FRAGILE = 0.1


@dataclass(frozen=True, repr=False, kw_only=True)
class HerdTest(Printable):
    """A rule for calling a herd positive, and how often it is right.

    It also has `method`, `assumed` and `notes`, as an `Estimate` does.

    Attributes
    ----------
    tested : int
        The number of animals to test.
    reactors : int
        The herd is positive if this many test positive, or more.
    se : float
        Herd sensitivity: the chance that a herd with the design prevalence is called positive.
    sp : float
        Herd specificity: the chance that a herd with no infected animal is called negative.
    prevalence : float
        The design prevalence that was used. In a finite herd it is `infected` / `population`.
    infected : int or None
        The number of infected animals, if the herd is finite.
    population : int or None
        The size of the herd, if it is finite.
    """

    tested: int
    reactors: int
    se: float
    sp: float
    prevalence: float
    infected: int | None
    population: int | None
    method: str
    assumed: str
    notes: tuple[str, ...] = ()

    def headline(self) -> str:
        return (
            f"Test {self.tested:,}; positive with {self.reactors:,} or more reactors: "
            f"herd sensitivity {_chance(self.se)}, herd specificity {_chance(self.sp)}"
        )


def _chance(value: float) -> str:
    """Three decimals, without rounding to 0 or 1. Very small chances have no reliable digits."""
    if 0 < value < 0.0005:
        return "below 0.001"
    if 0.9995 <= value < 1:
        return "above 0.999"
    return f"{value:.3f}" if 0 < value < 1 else f"{value:g}"


class _Herd:
    """A herd and its test, checked, both as it is if `diseased` and as it is if `free`."""

    def __init__(self, prevalence: float, se: float, sp: float, population: int | None) -> None:
        self.asked = checks.proportion("prevalence", prevalence)
        rule = "be above 0, because it is the prevalence in an infected herd"
        checks.require(self.asked > 0, "prevalence", rule, self.asked)
        self.se, self.sp = checks.known_accuracy(se, sp)
        self.free = LargeHerd(1 - self.sp)
        self.diseased: LargeHerd | FiniteHerd = LargeHerd(to_apparent(self.asked, self.se, self.sp))
        self.prevalence = self.asked
        self.size: int | None = None
        self.infected: int | None = None
        if population is not None:
            self.size = checks.whole_number("population", population, least=1)
            rule = f"be at most {_LARGEST_HERD:,} (leave it out for a very large herd)"
            checks.require(self.size <= _LARGEST_HERD, "population", rule, self.size)
            self.infected = round(max(1, self.size * self.asked))
            self.prevalence = self.infected / self.size
            self.diseased = FiniteHerd(self.size, self.infected, self.se, self.sp)

    def __str__(self) -> str:
        if self.size is None:
            return f"a very large herd with {100 * self.prevalence:.6g}% infected"
        return f"a herd of {self.size:,} with {self.infected:,} infected"

    def judge(self, tested: int, reactors: int) -> HerdTest:
        """The accuracy of one rule."""
        return HerdTest(
            tested=tested,
            reactors=reactors,
            se=self.diseased.positive(tested, reactors),
            sp=1 - self.free.positive(tested, reactors),
            prevalence=self.prevalence,
            infected=self.infected,
            population=self.size,
            method="binomial" if self.size is None else "hypergeometric",
            assumed=f"{accuracy.describe(self.se, self.sp)}; a random sample of {self}",
            notes=self._rounding() + self._fragility(tested, reactors),
        )

    def _rounding(self) -> tuple[str, ...]:
        if self.size is None or abs(self.prevalence / self.asked - 1) < _MOVED:
            return ()
        note = (
            f"{100 * self.asked:.6g}% of {self.size:,} is {self.asked * self.size:.4g} animals, "
            f"which was rounded to {self.infected:,}. So the herd sensitivity is for a design "
            f"prevalence of {100 * self.prevalence:.3g}%."
        )
        return (note,)

    def _fragility(self, tested: int, reactors: int) -> tuple[str, ...]:
        worse = LargeHerd(min(1.1 * self.free.rate, 1))
        alarms = worse.positive(tested, reactors)
        if alarms - self.free.positive(tested, reactors) < _FRAGILE:
            return ()
        note = (
            "This rule needs the test's specificity to be known very precisely. If it were "
            f"{1 - worse.rate:.6g} and not {self.sp:.6g}, the herd specificity would be "
            f"{1 - alarms:.2f}. If it were higher than stated, the herd sensitivity would fall."
        )
        return (note,)


def herd_accuracy(
    tested: int,
    *,
    prevalence: float,
    se: float,
    sp: float,
    reactors: int = 1,
    population: int | None = None,
) -> HerdTest:
    """Sensitivity and specificity of calling a herd positive if enough of a sample react.

    The animals are a simple random sample. The test's accuracy is known, and its errors are
    independent from one animal to the next.

    Parameters
    ----------
    tested : int
        The number of animals tested.
    prevalence : float
        The design prevalence: the true prevalence in an infected herd.
    se, sp : float
        Sensitivity and specificity of the test on one animal.
    reactors : int
        The herd is positive if this many test positive, or more.
    population : int, optional
        The size of the herd; by default it is very large. The number infected is
        ``round(max(1, population * prevalence))``, as in R's ``rsu.sep.rsfreecalc``: the nearest
        whole number, with halves going to the even one, and at least 1. A note says if that moves
        the design prevalence by a twentieth of itself or more.

    Returns
    -------
    HerdTest
        Its `se` and `sp` are the herd sensitivity and the herd specificity.

    References
    ----------
    Cameron and Baldock (1998), Preventive Veterinary Medicine 34:1-17.

    Examples
    --------
    >>> herd = herd_accuracy(30, prevalence=0.05, se=0.9, sp=0.98, reactors=2)
    >>> round(herd.se, 3), round(herd.sp, 3)
    (0.58, 0.879)
    """
    reactors, tested = checks.counts(reactors, tested, ("reactors", "tested"))
    checks.require(reactors >= 1, "reactors", "be at least 1", reactors)
    herd = _Herd(prevalence, se, sp, population)
    if herd.size is not None:
        rule = f"not exceed population ({herd.size:,})"
        checks.require(tested <= herd.size, "tested", rule, tested)
    return herd.judge(tested, reactors)


def freedom_size(
    prevalence: float,
    *,
    se: float,
    sp: float,
    population: int | None = None,
    herd_se: float = 0.95,
    herd_sp: float = 0.95,
) -> HerdTest:
    """The smallest sample, and its number of reactors, that can show a herd to be free of disease.

    "Free" means only that fewer reactors were seen than is likely at the design prevalence. Herd
    sensitivity is a sawtooth in the sample size, so a slightly larger sample can miss one of the
    two targets: check any other size with `herd_accuracy`.

    Parameters
    ----------
    prevalence, se, sp, population
        As in `herd_accuracy`.
    herd_se : float
        The least chance of calling a herd positive if it has the design prevalence.
    herd_sp : float
        The least chance of calling a herd negative if it has no infected animal.

    Returns
    -------
    HerdTest
        Test `tested` animals, and call the herd positive if `reactors` or more are positive. Its
        `se` and `sp` are those that the rule achieves. R's ``rsu.sssep.rsfreecalc`` reports the
        most reactors that a negative herd may have, which is one fewer.

    Raises
    ------
    ValueError
        If no sample is enough. The message gives the best herd sensitivity that can be reached.

    Examples
    --------
    >>> plan = freedom_size(0.05, se=0.9, sp=0.98, population=1000)
    >>> plan.tested, plan.reactors
    (197, 8)
    """
    herd_se = checks.inner_proportion("herd_se", herd_se)
    herd_sp = checks.inner_proportion("herd_sp", herd_sp)
    herd = _Herd(prevalence, se, sp, population)
    search = RuleSearch(herd.diseased, herd.free, 1 - herd_sp, herd.size or _LARGEST_HERD)
    if tested := search.smallest(herd_se):
        return herd.judge(tested, search.reactors(tested))
    best, tested = search.best()
    # Rounded down, so that the value in the message can be asked for.
    best = math.floor(best * 1e4 + 1e-9) / 1e4
    reached = "No rule with that herd_sp has a herd sensitivity of even 0.0001"
    if best:
        reached = (
            f"With that herd_sp the best herd_se is {best:g}, from testing {tested:,} and calling "
            f"the herd positive at {plural(search.reactors(tested), 'reactor')}"
        )
    samples = "no sample" if herd.size else f"no sample of up to {_LARGEST_HERD:,}"
    raise ValueError(
        f"{samples} is enough for herd_se={herd_se:.12g} and herd_sp={herd_sp:.12g} in {herd}. "
        f"{reached}. Lower a target, raise the design prevalence, or use a better test"
    )
