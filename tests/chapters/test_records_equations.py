"""Each equation displayed in the chapter on failure records, against scipy and the solver.

The records here are invented. Sums and products are read from the text and taken term by term,
and the estimates that they must equal come from numerical searches.
"""

from functools import cache

import numpy as np
import pytest
from repairable import Activity, Fixed, Model
from scipy import optimize, stats
from typeset import STEP, area, check, displayed, slope

DISPLAYED = displayed("records")
TIMES = np.array([0.4, 0.7, 0.7, 0.7, 1.1, 1.3, 1.6, 2.2, 2.5])
FAILED = np.array([1, 1, 1, 0, 0, 1, 0, 1, 0], dtype=bool)
ENTRIES = np.array([0, 0.2, 0, 0.5, 0, 0.9, 0.3, 1.5, 0])
SHAPE, SCALE, RATE, NOW = 1.7, 1.9, 0.6, 1.4
LIFE = stats.weibull_min(SHAPE, scale=SCALE)
RECORDS = stats.CensoredData.right_censored(TIMES, ~FAILED)
TOTALS = {"r": FAILED.sum(), "S": TIMES.sum()}
INSTANT = 1e-8  # the mean time of a job that the text neglects


def hazard(life, t):
    return -slope(life.logsf, t, STEP)


def log_likelihood(life, entries):
    """Each record is a draw from the life, given that it exceeds the entry age."""
    chances = np.where(FAILED, life.pdf(TIMES), life.sf(TIMES)) / life.sf(entries)
    return np.log(chances).sum()


def peak(f):
    return optimize.brentq(lambda x: slope(f, x, STEP), 0.2, 5)


@cache
def lives(truncated=False):
    entries = ENTRIES * truncated
    terms = [
        {"t_i": t, "a_i": a, r"\delta_i": int(failed), "R(t_i)": LIFE.sf(t)}
        | {"h(t_i)": hazard(LIFE, t), "H(t_i)": -LIFE.logsf(t), "H(a_i)": -LIFE.logsf(a)}
        for t, a, failed in zip(TIMES, entries, FAILED, strict=True)
    ]
    ell = log_likelihood(LIFE, entries)
    return TOTALS | {
        **{r"\sum_i": terms, r"\prod_i": terms, r"\ell": ell, r"\mathcal{L}": np.exp(ell)},
        **{"k": SHAPE, r"\eta": SCALE, "t": NOW, "R(t)": LIFE.sf(NOW)},
        r"\hat\lambda": peak(lambda x: log_likelihood(stats.expon(scale=1 / x), 0)),
        r"\hat\eta": peak(lambda x: log_likelihood(stats.weibull_min(SHAPE, scale=x), entries)),
    }


def constant_rate():
    """The limits are the rates at which r failures or more have the stated probability."""
    r, total = TOTALS.values()
    found = {r"\lambda": RATE, r"\ell": log_likelihood(stats.expon(scale=1 / RATE), 0)}
    for end, p in {"low": 0.025, "high": 0.975}.items():
        found[f"G_r({p})"] = stats.chi2.ppf(p, 2 * r) / 2
        found[rf"\lambda_{{\mathrm{{{end}}}}}"] = optimize.brentq(
            lambda x, p=p: stats.poisson.sf(r - 1, x * total) - p, 0, 10
        )
    return lives() | found


def likelihood_ratio():
    """For a normal estimate, the limit of the interval is known."""
    estimate = stats.norm(SHAPE, 0.3)
    limit = estimate.interval(0.95)[1]
    return {r"\ell_p(\hat k)": estimate.logpdf(SHAPE), r"\ell_p(k)": estimate.logpdf(limit)}


def steps():
    """Where no unit fails twice, each step of M is the relative fall in scipy's R."""
    ages = np.unique(TIMES[FAILED & (TIMES <= NOW)])
    terms = [{"d_j": np.sum(FAILED[u == TIMES]), "n_j": np.sum(u <= TIMES)} for u in ages]
    survival = stats.ecdf(RECORDS).sf.evaluate([0, *ages])
    return {
        **{r"\sum_{u_j\le t}": terms, r"\prod_{u_j\le t}": terms, r"\hat R(t)": survival[-1]},
        r"\hat M(t)": np.sum(-np.diff(survival) / survival[:-1]),
    }


def gompertz():
    """scipy's Gompertz life, whose hazard rate starts at its shape over its scale."""
    life = stats.gompertz(0.3, scale=SCALE)
    return {"h(t)": hazard(life, NOW), "h_0": life.pdf(0), r"\theta": SCALE, "t": NOW}


def minimal_repair():
    """Count backwards from t. A failure adds one, and a life that has survived to that age."""

    def count(t):
        ages = np.linspace(t, 0, 20_001)
        failing, later = -np.diff(LIFE.sf(ages[::-1]))[::-1], 0.0
        total = 0.0  # the mean count from an age on, times the chance of reaching that age
        for chance, reaching in zip(failing, LIFE.sf(ages[1:]), strict=True):
            before = (total + chance * (1 + later / 2)) / (reaching - chance / 2)
            total, later = before * reaching, before
        return later

    return {
        **{"M(t)": count(NOW), r"\mathrm{ROCOF}(t)": slope(count, NOW), "t": NOW},
        **{r"\int_0^t h(x) dx": area(lambda x: LIFE.pdf(x) / LIFE.sf(x), NOW)},
        **{"H(t)": -LIFE.logsf(NOW), "k": SHAPE, r"\eta": SCALE},
    }


def trend():
    ends = TIMES + np.linspace(0.1, 1, len(TIMES))
    mean, variance = np.sum(stats.uniform(0, ends).stats(), axis=1)
    terms = [{"t_i": t, "w_i": w} for t, w in zip(TIMES, ends, strict=True)]
    return {r"\sum_i": terms, "Z": (TIMES.sum() - mean) / np.sqrt(variance)}


def pumps():
    """The draws are compared at one quantile, with the likelihood times the prior 1/rate."""

    def quantile(count, total):
        def weight(x):
            return stats.poisson.pmf(count, x * total) / x

        return optimize.brentq(lambda x: area(weight, x) - 0.3 * area(weight, 40), 0.01, 20)

    lam, mu = quantile(5, 9.0), quantile(4, 1.5)
    moves = [(2, 1, 2 * lam), (1, 0, lam), (1, 2, mu), (0, 1, mu)]
    return {
        **{"U": Model(moves, up=[2, 1]).unavailability(), r"\rho": lam / mu},
        **{r"\lambda": lam, "G_r": stats.erlang.ppf(0.3, 5), "S": 9.0},
        **{r"\mu": mu, "G_{r'}": stats.erlang.ppf(0.3, 4), "S'": 1.5},
    }


def replacement():
    c_p, c_f = 1.3, 7.1

    def cost(age):
        ends = [Activity(LIFE, {"new": "failed"}), Activity(Fixed(age), {"new": "due"})]
        changes = [("failed", "new", 1 / INSTANT), ("due", "new", 1 / INSTANT)]
        model = Model(changes, activities=ends, up=["new"])
        return model.reward_rate(transitions={("new", "due"): c_p, ("new", "failed"): c_f})

    least = cost(np.linspace(0.5, 2, 16)).min()
    return {
        **{"c_p": c_p, "c_f": c_f, "R(T)": LIFE.sf(NOW), "F(T)": LIFE.cdf(NOW)},
        **{r"\int_0^T R(t) dt": area(LIFE.sf, NOW), r"C_{\mathrm{age}}(T)": cost(NOW)},
        **{r"C_{\mathrm{age}}(T^*)": least, r"\mathrm{regret}": (cost(NOW) - least) / least},
    }


# The first of these marks that a display contains picks its meanings.
MEANINGS = {
    "(a_i)": lambda: lives(truncated=True),
    "a_i^k": lambda: lives(truncated=True),
    r"\ell_p": likelihood_ratio,
    "u_j": steps,
    "h_0": gompertz,
    "M(t)": cache(minimal_repair),
    "w_i": trend,
    r"\rho": pumps,
    "S'": pumps,
    r"\lambda": constant_rate,
    "C_": cache(replacement),
    "": lives,
}


@pytest.mark.parametrize("latex", [latex for _, latex in DISPLAYED], ids=lambda x: x[-14:])
def test_a_displayed_equation_is_true(latex):
    check(latex, next(meanings for mark, meanings in MEANINGS.items() if mark in latex)())


@pytest.mark.parametrize(
    "wrong",
    [
        r"\ell = \sum_i [\delta_i \ln h(t_i) - H(t_i) - H(a_i)]",
        r"\ell = \sum_i \delta_i [\ln h(t_i) - H(t_i) + H(a_i)]",
        r"\hat\eta^k = \frac{1}{r} \sum_i (t_i - a_i)^k",
    ],
)
def test_a_slip_inside_a_sum_is_caught(wrong):
    with pytest.raises(AssertionError, match="false: "):
        check(wrong, lives(truncated=True))
