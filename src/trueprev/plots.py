"""The figures that go with results, in one style. Each function returns a Matplotlib figure."""

import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib import font_manager, ft2font
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from trueprev.core import checks
from trueprev.core.accuracy import as_beta
from trueprev.core.harmless import harmless
from trueprev.core.results import Estimate
from trueprev.core.scaled_beta import ScaledBeta
from trueprev.methods.bayes.density import Distribution
from trueprev.methods.bayes.fit import Posterior

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, PURPLE, ORANGE, SKY = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
)  # fmt: skip
GREY = "#666666"
STYLE: dict[Any, Any] = {
    "figure.figsize": (6, 3.7),
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "lines.linewidth": 1.8,
    "legend.frameon": False,
    "legend.fontsize": 10,
}
PERCENT = FuncFormatter(lambda value, _: f"{100 * value:z.6g}%".replace("-", "−"))
# From version 3.11, Matplotlib joins letters, places marks and sets text from right to left.
_SHAPES_TEXT = hasattr(ft2font, "__libraqm_version__")
_LONGEST_LABEL = 34


@contextmanager
def _figure(panels: int, height: float) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure that pyplot forgets, so that a notebook shows it once, as the cell's result."""
    with mpl.rc_context(STYLE):
        figure, axes = plt.subplots(panels, 1, figsize=(6, height), squeeze=False)
        try:
            yield figure, list(axes[:, 0])
        finally:
            plt.close(figure)


def prior_and_posterior(result: Posterior) -> Figure:
    """The prior beside the posterior, for the prevalence and for an uncertain Se or Sp."""
    model = result.model
    panels = [("True prevalence", as_beta(model.prior), result.distribution)]
    for name, title in (("se", "Sensitivity"), ("sp", "Specificity")):
        if not (prior := as_beta(getattr(model, name))).known:
            panels.append((title, prior, result.marginal(name)))
    with _figure(len(panels), height=1 + 1.6 * len(panels)) as (figure, axes):
        for ax, (title, prior, posterior) in zip(axes, panels, strict=True):
            _draw_densities(ax, title, prior, posterior)
        figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _draw_densities(ax: Axes, title: str, prior: ScaledBeta, posterior: Distribution) -> None:
    ends = [*posterior.quantile([1e-4, 1 - 1e-4])]
    # The axis also spans the prior, unless that is a flat prior for the prevalence.
    if title != "True prevalence" or (prior.a, prior.b) != (1, 1):
        ends += [*prior.quantile(np.array([1e-3, 1 - 1e-3]))]
    # Half of the points follow the posterior, which may be far narrower than the prior.
    middles = (np.arange(200) + 0.5) / 200
    x = np.union1d(min(ends) + np.ptp(ends) * middles, posterior.quantile(middles))
    after, before = posterior.pdf(x), np.exp(prior.log_pdf(x))
    ax.fill_between(x, after, color=BLUE, alpha=0.2, linewidth=0)
    ax.plot(x, after, color=BLUE, label="Posterior")
    ax.plot(x, before, "--", color=RED, label="Prior")
    # A density may be infinite at an end, so its highest few points do not set the scale.
    top = max(np.quantile(after, 0.97), np.quantile(before, 0.97))
    ax.set(xlabel=title, ylabel="Density", yticks=[], ylim=(0, 1.2 * top))
    ax.xaxis.set_major_formatter(PERCENT)


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else f"{label[:20]}…{label[-13:]}"


def _name_rows(figure: Figure, ax: Axes, labels: Iterable[str], numbers: Iterable[int]) -> None:
    """Put each label beside its row, or the row's number if no font can draw the label."""
    texts, fonts, numbered = [], [], False
    for label, number in zip(labels, numbers, strict=True):
        text = _shortened(unicodedata.normalize("NFC", harmless(label)))
        font = _families(text)
        texts.append(text if font else f"Row {number}")
        fonts.append(font or mpl.rcParams["font.family"])
        numbered |= font is None
    ax.set_yticks(range(len(texts)), texts, parse_math=False)
    for tick, font in zip(ax.get_yticklabels(), fonts, strict=True):
        tick.set_fontfamily(font)
    if numbered:
        note = "Labels that could not be drawn are shown by their row in the table."
        figure.supxlabel(note, fontsize=9, color=GREY)


def forest(
    labels: Collection[str],
    estimate: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    *,
    apparent: ArrayLike | None = None,
    axis_label: str = "True prevalence",
    row_numbers: Iterable[int] | None = None,
) -> Figure:
    """Prevalences with their intervals, a row for each label, and optionally the apparent ones.

    A label that no installed font can draw is replaced by its row's number. If only some rows of
    a table are drawn, `row_numbers` gives their places in it, from 1.
    """
    checks.same_labels(labels=labels, estimate=estimate, low=low, high=high, apparent=apparent)
    rows = np.arange(len(labels))
    with _figure(1, height=1.3 + 0.3 * len(labels)) as (figure, (ax,)):
        ax.hlines(rows, low, high, color=BLUE)
        ax.plot(estimate, rows, "o", color=BLUE, label="Corrected, with interval", clip_on=False)
        for row in rows[np.isnan(np.asarray(low))]:
            ax.annotate(
                "no interval: see the notes",
                (0.5, row),
                xycoords=("axes fraction", "data"),
                ha="center",
                va="center",
                color=GREY,
            )
        if apparent is not None:
            ax.plot(apparent, rows, "x", color=RED, label="Apparent", clip_on=False)
            figure.legend(loc="outside upper right", ncols=2)
        _name_rows(figure, ax, labels, rows + 1 if row_numbers is None else row_numbers)
        ax.set(xlabel=axis_label, xlim=(0, None), ylim=(len(labels) - 0.4, -0.6))
        ax.xaxis.set_major_formatter(PERCENT)
        ax.locator_params(axis="x", nbins=5)
        ax.grid(axis="x", alpha=0.3)
    return figure


def odds_ratios(
    labels: Collection[str],
    estimate: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    uncorrected: ArrayLike,
) -> Figure:
    """Odds ratios with their intervals, on a log scale. An arrow means that there is no limit."""
    checks.same_labels(
        labels=labels, estimate=estimate, low=low, high=high, uncorrected=uncorrected
    )
    values = np.array([estimate, low, high, uncorrected], float)
    drawable = np.append(values[(values > 1e-3) & (values < 1e3)], 1)
    margin = max((drawable.max() / drawable.min()) ** 0.12, 1.02)
    left, right = drawable.min() / margin, drawable.max() * margin
    estimate, low, high, uncorrected = values.clip(left, right)
    rows = np.arange(len(labels))
    with _figure(1, height=1.3 + 0.3 * len(labels)) as (figure, (ax,)):
        ax.axvline(1, color=GREY, linewidth=0.8, linestyle=":")
        ax.hlines(rows, low, high, color=BLUE)
        for ends, edge, arrow in (low, left, "<"), (high, right, ">"):
            ax.plot(ends[ends == edge], rows[ends == edge], arrow, color=BLUE, clip_on=False)
        for shown, style, colour, label in (
            (estimate, "o", BLUE, "Corrected, with interval"),
            (uncorrected, "x", RED, "Uncorrected"),
        ):
            inside = (shown > left) & (shown < right)
            ax.plot(shown[inside], rows[inside], style, color=colour, label=label)
        _name_rows(figure, ax, labels, rows + 1)
        ax.set(xlabel="Odds ratio", xscale="log", xlim=(left, right), ylim=(rows.size - 0.4, -0.6))
        steps = (1, 2, 5) if right / left < 300 else (1,)
        ax.xaxis.set_major_locator(LogLocator(subs=steps) if right / left > 6 else MaxNLocator(5))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
        figure.legend(loc="outside upper right", ncols=2)
    return figure


def prevalence_curves(
    name: str, places: Sequence[float] | Sequence[str], curves: Mapping[str, Sequence[Estimate]]
) -> Figure:
    """Prevalences with their intervals, along a number or at each of some categories."""
    with _figure(1, height=3.7) as (figure, (ax,)):
        for number, (label, results) in enumerate(curves.items()):
            estimate, low, high = np.array([(r.estimate, r.low, r.high) for r in results]).T
            colour = COLOURS[number % len(COLOURS)]
            if isinstance(places[0], str):
                x = np.arange(len(places)) + 0.5 * ((number + 0.5) / len(curves) - 0.5)
                ax.vlines(x, low, high, color=colour)
                ax.plot(x, estimate, "osD^v"[number % 5], color=colour, label=label, clip_on=False)
            else:
                ax.fill_between(np.array(places), low, high, color=colour, alpha=0.18, linewidth=0)
                style = ["-", "--", "-.", ":"][number % 4]
                ax.plot(places, estimate, style, color=colour, label=label)
        if isinstance(places[0], str):
            turned: dict[str, Any] = (
                {"rotation": 40, "ha": "right"} if sum(len(str(p)) for p in places) > 50 else {}
            )
            ax.set_xticks(range(len(places)), [_shortened(str(p)) for p in places], **turned)
            ax.set_xlim(-0.5, len(places) - 0.5)
        else:
            ax.locator_params(axis="x", nbins=5)
        ax.set(xlabel=name, ylabel="True prevalence", ylim=(0, None))
        ax.yaxis.set_major_formatter(PERCENT)
        texts = [ax.xaxis.label, *ax.get_xticklabels()]
        if len(curves) > 1:
            texts += figure.legend(loc="outside upper right", ncols=min(len(curves), 3)).get_texts()
        for each in texts:
            each.set(
                parse_math=False, fontfamily=_families(each.get_text()) or each.get_fontfamily()
            )
    return figure


def _families(label: str) -> list[str] | None:
    """The usual font and any others that a label needs, or None if it cannot be drawn properly."""
    letters = set(label) - {"\n"}
    if any(unicodedata.category(letter) == "Co" for letter in letters):
        return None  # Each font has its own idea of a private character.
    if not _SHAPES_TEXT and any(map(_needs_shaping, letters)):
        return None
    chosen = list(mpl.rcParams["font.family"])
    missing = {ord(letter) for letter in letters} - _glyphs(_font_file(chosen))
    while missing:
        # One font for a whole word keeps its letters alike, and lets them join.
        gains = {name: len(missing & _glyphs(_font_file([name]))) for name in _installed_fonts()}
        if not any(gains.values()):
            return None
        chosen.append(max(gains, key=gains.__getitem__))
        missing -= _glyphs(_font_file(chosen[-1:]))
    return chosen


def _needs_shaping(letter: str) -> bool:
    """Whether a letter runs from right to left, is a mark on another, or joins its neighbours."""
    return (
        unicodedata.bidirectional(letter) in ("R", "AL", "AN")
        or unicodedata.category(letter) in ("Mn", "Mc", "Me", "Cf")
        or unicodedata.name(letter, "").startswith(("MONGOLIAN", "PHAGS-PA"))
    )


def _installed_fonts() -> list[str]:
    """The plain fonts. Matplotlib's own are for formulas, or have a box for every character."""
    own = Path(mpl.get_data_path())
    return sorted(
        {
            font.name
            for font in font_manager.fontManager.ttflist
            if (font.style, font.weight) in (("normal", 400), ("normal", "normal"))
            and own not in Path(font.fname).parents
            and "lastresort" not in font.name.lower().replace(" ", "")
        }
    )


def _font_file(names: list[str]) -> str:
    return font_manager.findfont(font_manager.FontProperties(family=names))


@cache
def _glyphs(file: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):  # The font is damaged.
        return frozenset()
