"""Each equation displayed in the chapter on Markov models, against the solver.

A general equation is tried on a chain with every possible move, so that no zero hides a slip.
"""

import math
import re
from functools import cache

import numpy as np
import pytest
from notebooks import read
from project import ROOT
from repairable import Model
from scipy import integrate, stats
from typeset import STEP, area, check, displayed, slope, transform

LAM, MU, NU, S, T, SHIFT, DELAY = 0.23, 0.71, 1.9, 0.19, 1.3, 0.43, 0.6
ABOUT_THE_PUMPS = re.compile(r"\\lambda|\\mu|[pak]_\d")
AT_THE_MINES_RATES = "Inversion by partial fractions"
SIZE, UP = 5, 3  # of the general chain, whose up states come first
I, J, K = 1, 2, 0  # the states that its equations call i, j and k


def row(model, t=None):
    return np.array(list(model.probabilities(t).values()))


def transforms(model, s=S):
    return np.array([model.with_up([i]).laplace("availability", s) for i in model.states])


def chain(Q, up=range(UP), initial=0):
    return Model.from_generator(Q, up=up, initial=initial)


def absorbing(Q, states):
    return Q * ~np.isin(np.arange(len(Q)), states)[:, None]


def watched(Q, hidden):
    """The generator of a chain whose clock stops while it is in one state."""
    kept = np.delete(np.arange(len(Q)), hidden)
    inverse = np.linalg.inv(np.eye(len(Q))[kept].T @ np.eye(len(Q))[kept] - Q)
    return np.eye(len(kept)) - np.linalg.inv(inverse[np.ix_(kept, kept)])


@cache
def of_the_pumps(lam, mu):
    pumps = Model([(0, 1, 2 * lam), (1, 0, mu), (1, 2, lam), (2, 1, mu)], up=[0, 1])
    Q, p = pumps.generator(), row(pumps)
    restarted = Model([(0, 1, 2 * lam), (1, 0, mu), (1, 2, lam), (2, 0, NU)], up=[0, 1])
    reduced = watched(restarted.generator(), 1)
    three = [(1, 0, mu), (1, 2, 2 * lam), (2, 1, mu), (2, 3, lam)]
    a_1, a_2 = sorted(-np.linalg.eigvals(Q[:2, :2]))
    k_1, k_2 = np.linalg.solve(
        np.exp(-np.outer([T, 9 * T], [a_1, a_2])), pumps.reliability([T, 9 * T])
    )
    indexed = {
        "p_#": p,
        "p_#(t)": row(pumps, T),
        r"p_#(t + \Delta)": row(pumps, T + STEP),
        "p_#'(t)": slope(lambda t: row(pumps, t), T, STEP),
        "p_#^*": transforms(pumps),
        "v_#^*": transforms(chain(absorbing(Q, [2]), [0, 1])),
        r"\tau_#": [chain(Q, [0, 1], i).mttf() for i in (0, 1)],
        "w_#": row(restarted) / row(restarted)[0],
    }
    return {
        **{x.replace("#", str(i)): y for x in indexed for i, y in enumerate(indexed[x])},
        **{f"x_{i}": Model(three, up=[0, 1, 2], initial=i).unavailability() for i in (1, 2)},
        **{r"\lambda": lam, r"\mu": mu, r"\nu": NU, "s": S, "t": T, r"\Delta": STEP},
        **{"Q": Q, "B": Q[:2, :2], "q_1": -Q[1, 1], "R(t)": pumps.reliability(T)},
        **{"A": pumps.availability(), "U": pumps.unavailability()},
        **{r"\mathrm{ROCOF}": pumps.rocof(), r"\mathrm{MTTF}": pumps.mttf()},
        "r": pumps.reward_rate({2: 2000}, {(1, 0): 1000, (2, 1): 1000}),
        "A^*(s)": pumps.laplace("availability", S),
        "R^*(s)": pumps.laplace("reliability", S),
        "C(s)": np.linalg.det(S * np.eye(3) - Q) / S,
        "D(s)": np.linalg.det(S * np.eye(2) - Q[:2, :2]),
        **{"a_1": a_1, "a_2": a_2, "k_1": k_1, "k_2": k_2},
        **{r"\tilde q_{02}": reduced[0, 1], r"\tilde q_{20}": reduced[1, 0]},
    }


@cache
def of_any_chain():
    rng = np.random.default_rng(1)
    q = rng.uniform(0.2, 1.5, (SIZE, SIZE)) * (1 - np.eye(SIZE))
    Q = q - np.diag(q.sum(axis=1))
    model, starts = chain(Q), [chain(Q, initial=i) for i in range(SIZE)]
    p, p_t, eye = row(model), row(model, T), np.eye(SIZE)
    tau = np.array([start.mttf() for start in starts[:UP]])
    x = np.array([chain(absorbing(Q, [3, 4]), [4], i).availability() for i in range(SIZE)])
    jumps = row(chain(absorbing(Q, np.delete(range(SIZE), I)), initial=I))
    hourly, each = rng.random(SIZE), rng.random((SIZE, SIZE))
    moves = {(i, j): each[i, j] for i, j in np.argwhere(q).tolist()}

    def P(t):
        return np.array([row(start, t) for start in starts])

    def v(t, start=0):
        return row(chain(absorbing(Q, range(UP, SIZE)), initial=start), t)[:UP]

    return {
        **{"Q": Q, "B": Q[:UP, :UP], "I": eye, "s": S, "t": T, r"\Delta": STEP},
        **{"q_i": -Q[I, I], "q_j": -Q[J, J], "q_k": -Q[K, K]},
        **{"q_{ij}": q[I, J], "q_{ik}": q[I, K], "q_{kj}": q[K, J]},
        **{r"\sum_{j \ne i} q_{ij}": q[I].sum(), "p_{ij}": jumps[J]},
        "T_i": chain(Q, [I], I).mttf(),
        # The Kolmogorov equations.
        **{"p(t)": p_t, "p(0)": eye[0], "p_j(t)": p_t[J], "P(t)": P(T), "e^{Qt}": P(T)},
        "p'(t)": slope(lambda t: row(model, t), T, STEP),
        "p_j'(t)": slope(lambda t: model.probability([J], t), T, STEP),
        r"\sum_{i \ne j} p_i(t) q_{ij}": p_t @ q[:, J],
        r"\sum_{n=0}^\infty \frac{Q^n t^n}{n!}": sum(
            np.linalg.matrix_power(Q * T, n) / float(math.factorial(n)) for n in range(60)
        ),
        **{r"P_{ij}(t + \Delta)": P(T + STEP)[I, J], "P_{ij}(t)": P(T)[I, J]},
        **{r"\sum_{k \ne i} q_{ik} P_{kj}(t)": q[I] @ P(T)[:, J], "P'(t)": slope(P, T, STEP)},
        # The long run.
        **{"p": p, r"p \mathbf{1}": p.sum(), "p_k": p[K], "p^*(s)": transforms(model)},
        **{"A": model.availability(), "U": model.unavailability()},
        **{r"\mathrm{ROCOF}": model.rocof(), r"\mathrm{ROCOF}(t)": model.rocof(T)},
        "M'(t)": slope(model.expected_failures, T, STEP),
        r"\sum_{i \text{ up}} \sum_{j \text{ down}} p_i(t) q_{ij}": sum(p_t[:UP] @ q[:UP, UP:]),
        **{r"\mathrm{MUT}": model.mean_up_time(), r"\mathrm{MDT}": model.mean_down_time()},
        **{r"\mathrm{MTBF}": model.mtbf(), r"\mathrm{MTTF}": model.mttf()},
        "r": model.reward_rate(dict(enumerate(hourly)), moves),
        r"\sum_i p_i r_i": p @ hourly,
        r"\sum_i \sum_{j \ne i} p_i q_{ij} c_{ij}": sum(p @ (q * each)),
        r"\lim_{s \to 0} sA^*(s)": 1e-9 * model.laplace("availability", 1e-9),
        r"\sum_{i \ne k} p_i q_{ik}": p @ q[:, K],
        r"\tilde q_{ij}": watched(Q, K)[I - 1, J - 1],
        # Until the first failure.
        **{"v(t)": v(T), "v(0)": eye[0, :UP], "v'(t)": slope(v, T, STEP)},
        **{"R(t)": model.reliability(T), r"\mathbf{1}": np.ones(UP)},
        "e^{Bt}": np.array([v(T, i) for i in range(UP)]),
        **{r"\tau": tau, r"\tau_i": tau[I], "R^*(0)": model.laplace("reliability", 0)},
        r"\mathbf{R}(0)": np.array([start.reliability(0) for start in starts[:UP]]),
        r"\mathbf{R}(\infty)": np.array([start.reliability(100) for start in starts[:UP]]),
        r"\sum_{j \text{ up}, j \ne i} p_{ij} \tau_j": jumps[:UP] @ tau,
        **{"x_i": x[I], r"\sum_{j \ne i} p_{ij} x_j": jumps @ x},
    }


def f(t):
    """A function that starts above zero, and has a finite area."""
    return 1.7 * np.exp(-0.6 * t)


def f_star(s):
    return 1.7 / (s + 0.6)


def g(t):
    """The density of two exponential stages of rate 1."""
    return t * np.exp(-t)


def g_star(s):
    return 1 / (1 + s) ** 2


def convolution(t):
    return integrate.quad(lambda u: f(u) * g(t - u), 0, t)[0]


@cache
def of_transforms(s, level=0):
    """Meanings for the function `level` + f, which settles to that level."""
    stages = Model([(0, 1, 0.6), (1, 2, 1), (2, 3, 1)], up=range(3))
    return {
        **{"s": s, "a": SHIFT, "m": stats.gamma(2).mean(), "f(0)": f(0), "g^*(s)": g_star(s)},
        **{"f^*(s)": level / s + f_star(s), "f^*(0)": f_star(0)},
        "f^*(s + a)": f_star(s + SHIFT),
        "E[e^{-sY}]": transform(g, s),
        r"\int_0^\infty e^{-st} f(t) dt": transform(f, s),
        r"\int_0^\infty e^{-su} f(u) du": transform(f, s),
        r"\int_0^\infty e^{-sy} g(y) dy": transform(g, s),
        r"\int_0^\infty e^{-(s + a)t} dt": area(lambda t: np.exp(-(s + SHIFT) * t)),
        r"\int_0^\infty e^{-st} f'(t) dt": transform(lambda t: slope(f, t, STEP), s),
        r"\int_0^t f(u) g(t - u) du": convolution(T),
        # But for a factor, this is the density of the time to pass three stages.
        "(f * g)(t)": f_star(0) * stages.rocof(T),
        r"\int_0^\infty e^{-u} f(u/s) du": area(lambda u: np.exp(-u) * (level + f(u / s)), 40),
        r"\lim_{t \to \infty} f(t)": level + f(100),
        r"\lim_{s \to 0} s f^*(s)": 1e-9 * (level / 1e-9 + f_star(1e-9)),
    }


def meanings(heading, latex):
    if heading.startswith("Exercise 1"):
        moves = [(0, 1, 1 / 400), (1, 0, 1 / 40), (1, 2, 1 / 100), (2, 0, 1 / 25)]
        return {"Q": Model(moves, up=[0, 1]).generator()}
    if heading == AT_THE_MINES_RATES:
        return of_the_pumps(1 / 500, 1 / 25) | {"s": 0.01}
    if heading == "The final value theorem":
        return of_transforms(S, level=0.8)
    if heading in ("Laplace transforms", "The rules"):
        return of_transforms(STEP if r"\approx" in latex else S)
    return of_the_pumps(LAM, MU) if ABOUT_THE_PUMPS.search(latex) else of_any_chain()


@pytest.mark.parametrize(("heading", "latex"), displayed("primer"), ids=lambda x: x[-12:])
def test_a_displayed_equation_is_true(heading, latex):
    check(latex, meanings(heading, latex))


def test_each_rule_in_the_table_of_transforms_is_true():
    in_time = {
        "e^{-at}": lambda t: np.exp(-SHIFT * t),
        "1": lambda t: 1,
        "e^{-at}f(t)": lambda t: np.exp(-SHIFT * t) * f(t),
        "f(t - c)": lambda t: f(t - DELAY) if t > DELAY else 0,
        "f'(t)": lambda t: slope(f, t, STEP),
        r"\int_0^t f(u)\,du": lambda t: area(f, t),
        "(f * g)(t)": convolution,
        "g(t)": g,
        "P(Y > t)": stats.gamma(2).sf,
    }
    text = "\n".join(cell.source for cell in read(ROOT / "book" / "primer.ipynb").cells)
    rules = re.findall(r"^\| [a-z]+ \| \$?(.+?)\$? \| \$(.+)\$ \|$", text, re.M)
    assert len(rules) == len(in_time) + 1
    for left, right in rules:
        s = STEP if r"\approx" in right else S
        found = area(f) if left == r"\int_0^\infty f(t)\,dt" else transform(in_time[left], s)
        check(f"X = {right}", of_transforms(s) | {"X": found, "c": DELAY})
