"""Each equation displayed in the chapter on systems of components, against the solver.

Each = is tried where failures are common, and each ≈ where they are rare.
"""

import re
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, prod

import numpy as np
import pytest
from repairable import Model, System, Units, at_least, parallel, series
from typeset import area, check, displayed, slope

DISPLAYED = displayed("components")
COMMON, RARE = 0.37, 1e-5  # failure rates
UNTRIED = 1e9  # a tolerance that lets any ≈ pass
MU, KAPPA, GAMMA, START, NOW = 1.3, 0.4, 0.2, 0.6, 0.7
PATHS = [(1, 4), (2, 5), (1, 3, 5), (2, 3, 4)]


def labelled(letter, group):
    return rf"{letter}_{{\mathrm{{{group}}}}}"


def units(name, lam, count=1, **given):
    return Units(name, count, life=1 / lam, repair=1 / MU, **given)


def down(part, crews=None):
    return System(part, crews).unavailability()


def layout(S, P, F, L, D):
    return series(S, P, F, parallel(L, D))


def bridge(pipes):
    return parallel(*(series(*(pipes[i] for i in path)) for path in PATHS))


def works(structure, **x):
    """Tell whether a structure is up when just the groups with x = 1 are."""
    return int(all(any(x[name] for name in cut) for cut in System(structure).cut_sets()))


def logic():
    """The structure functions, in every state of their parts."""
    parts = {name: units(name, COMMON) for name in "SPFLD"}
    both, either = series(parts["L"], parts["D"]), parallel(parts["L"], parts["D"])
    for state in product([0, 1], repeat=5):
        x = dict(zip(parts, state, strict=True))
        yield {
            **{labelled("x", name): x[name] for name in x},
            **{"x_1": x["L"], "x_2": x["D"]},
            **{r"\bar x_1": 1 - x["L"], r"\bar x_2": 1 - x["D"]},
            r"\phi(x)": works(layout(**parts), **x),
            r"\phi_{\mathrm{series}}(x)": works(both, **x),
            r"\phi_{\mathrm{parallel}}(x)": works(either, **x),
            r"\psi_{\mathrm{series}}(\bar x)": 1 - works(both, **x),
            r"\psi_{\mathrm{parallel}}(\bar x)": 1 - works(either, **x),
        }


def rates(lam):
    u = down(units("one", lam))
    return {r"\lambda": lam, r"\mu": MU, r"\rho": lam / MU, "u": u, "a": 1 - u}


def two_parts(lam, crews=None):
    one, two = units("1", lam), units("2", 2.1 * lam)
    chain = System(series(one, two), crews).model()
    y = np.array([[state.failed["1"], state.failed["2"]] for state in chain.states])
    p = [chain.probability([state]) for state in chain.states]
    u1, u2 = np.average(y, axis=0, weights=p)
    return {
        **{"u_1": u1, "u_2": u2, "a_1": 1 - u1, "a_2": 1 - u2},
        **{r"\prod_i a_i": (1 - u1) * (1 - u2), r"\prod_i u_i": u1 * u2},
        r"\mathrm{Cov}(\bar x_1, \bar x_2)": np.cov(y.T, aweights=p, ddof=0)[0, 1],
        r"A_{\mathrm{series}}": chain.availability(),
        r"U_{\mathrm{series}}": chain.unavailability(),
        r"U_{\mathrm{parallel}}": down(parallel(one, two), crews),
    }


def plant(lam):
    """The waterworks, with stages of like unavailability, and the importance of its lamp."""
    parts = {
        **{"S": units("S", lam**2), "P": units("P", lam, 2), "F": units("F", lam, 3, need=2)},
        **{"L": units("L", 1.7 * lam), "D": units("D", 0.8 * lam)},
    }
    system, u = System(layout(**parts)), {name: down(part) for name, part in parts.items()}
    rest = [parts[name] for name in "SPF"]
    held_up, held_down = down(series(*rest)), down(series(*rest, parts["D"]))

    def with_lamp(u_i):
        return down(layout(**parts | {"L": Units("L", life=1 - u_i, repair=u_i)}))

    def importance(measure):
        return system.importance(measure)["L"]

    return {
        **{labelled("u", name): u[name] for name in u},
        **{labelled("a", name): 1 - u[name] for name in u},
        **{"A": system.availability(), "U": system.unavailability()},
        **{"u_i": u["L"], "a_i": 1 - u["L"], "P(E_i)": down(parallel(parts["L"], parts["D"]))},
        **{"U_i^+": held_up, "U_i^-": held_down, "A_i^+": 1 - held_up, "A_i^-": 1 - held_down},
        r"\sum_C \prod_{i \in C} u_i": sum(prod(map(u.get, C)) for C in system.cut_sets()),
        r"\frac{\partial U}{\partial u_i}": slope(with_lamp, 0.5, 0.1),
        r"I_i^{\mathrm{B}}": importance("birnbaum"),
        r"I_i^{\mathrm{C}}": importance("criticality"),
        r"I_i^{\mathrm{FV}}": importance("fussell-vesely"),
        **{r"\mathrm{RAW}_i": importance("raw"), r"\mathrm{RRW}_i": importance("rrw")},
    }


def voting(lam, k=4, n=6):
    d, u = n - k + 1, rates(lam)["u"]
    unrepaired = System(Units("pair", 2, life=1 / lam))
    return {
        **{"d": d, r"\binom{n}{d}": comb(n, d), "t": NOW},
        r"\sum_{j = d}^{n} \binom{n}{j} u^j a^{n - j}": sum(
            comb(n, j) * u**j * (1 - u) ** (n - j) for j in range(d, n + 1)
        ),
        "U_{k,n}": down(at_least(k, *(units(str(i), lam) for i in range(n)))),
        **{"U_{1,2}": down(units("P", lam, 2)), "U_{2,3}": down(units("F", lam, 3, need=2))},
        **{"R(t)": unrepaired.reliability(NOW), r"\mathrm{MTTF}": unrepaired.mttf()},
    }


def pipes(_):
    pipe = {i: Units(str(i), life=Fraction(9), repair=Fraction(1)) for i in range(1, 6)}
    system = System(bridge(pipe))
    U = system.unavailability()
    return {
        **{"a": 0.9, "u": 0.1, "A": float(1 - U)},
        "A_3^+": float(1 - U / system.importance("rrw")["3"]),
        "A_3^-": float(1 - U * system.importance("raw")["3"]),
    }


def lumping(lam):
    apart = System(parallel(units("1", lam), units("2", lam))).model()
    counted = System(units("pump", lam, 2)).model()
    states = sorted(apart.states, key=lambda state: (state.failed["2"], state.failed["1"]))
    order = [apart.states.index(state) for state in states]
    V = np.eye(3)[[sum(state.failed.values()) for state in states]]
    five = System(units("five", lam, 5), crews=2).probabilities()
    ladder = {state.failed["five"]: p for state, p in five.items()}

    def p(t):
        return np.array([apart.probability([state], t) for state in states])

    return {
        **{"Q": apart.generator()[np.ix_(order, order)], r"\hat{Q}": counted.generator()},
        **{"V": V, "p": p(NOW), "(pV)'": slope(p, NOW, 1e-4) @ V},
        **{"p_j": ladder[2], "p_{j+1}": ladder[3], r"\lambda_j": 3 * lam, r"\mu_{j+1}": 2 * MU},
        "U": down(units("filter", lam, 3, need=2), crews=1),
    }


def standby(lam):
    pair = System(units("pump", lam, 2, standby=KAPPA), crews=1)
    moves = [(0, 1, (1 + KAPPA) * lam), (1, 2, lam), (1, 0, MU)]
    return {
        r"\kappa": KAPPA,
        **dict.fromkeys(["U", r"U_{\mathrm{warm}}"], pair.unavailability()),
        **dict.fromkeys([r"\tau_0", r"\mathrm{MTTF}"], pair.mttf()),
        r"\tau_1": Model(moves, up=[0, 1], initial=1).mttf(),
    }


def switch(lam):
    gamma = GAMMA * lam / COMMON  # as rare as a failure, or it would drown the second failures
    changeover = [(0, 1, (1 - gamma) * lam), (0, "stuck", gamma * lam), ("stuck", 1, 1 / START)]
    pair = Model([*changeover, (1, 2, lam), (1, 0, MU), (2, 1, MU)], up=[0, 1])
    return {
        **{r"\gamma": gamma, r"m_{\mathrm{start}}": START, r"\mathrm{MTTF}": pair.mttf()},
        **dict.fromkeys(["U", r"U_{\mathrm{switch}}"], pair.unavailability()),
    }


def shocks(lam):
    beta = lam / 2
    pair = System(units("pump", lam, 2, standby=0, beta=beta), crews=1)
    return {
        **{f"p_{state.failed['pump']}": p for state, p in pair.probabilities().items()},
        **dict.fromkeys(["U", r"U_{\mathrm{common}}"], pair.unavailability()),
        r"\beta": beta,
    }


def crew(lam):
    others = [Units("slow", 2, life=1 / lam, repair=9), Units("fast", life=0.3 / lam, repair=2)]
    shares = System(series(units("S", lam), *others), crews=1).probabilities()
    failed = sum(p for state, p in shares.items() if state.failed["S"])
    waiting = sum(p for s, p in shares.items() if s.failed["S"] > s.in_repair["S"])
    return {
        r"U_{\mathrm{two\ crews}}": down(units("pair", lam, 2), crews=2),
        r"U_{\mathrm{one\ crew}}": down(units("pair", lam, 2), crews=1),
        r"\sum_i \Lambda_i m_i^2": sum(x.count / x.life * x.repair**2 for x in others),
        "w": waiting / (lam * (1 - failed)),  # by Little's law
        labelled("u", "S"): failed,
        **{labelled(r"\lambda", "S"): lam, labelled("m", "S"): 1 / MU},
    }


def calendar(_):
    """Failures are always rare here, since the display's = comes after its ≈."""
    lam, T = 1e-8, 1.7
    alarms = [Units(name, life=1 / lam, repair=0, tested=T) for name in "AB"]
    return {
        **{r"u_{\mathrm{avg}}": down(alarms[0]), "U": down(parallel(*alarms))},
        **{r"\lambda": lam, "T": T},
        r"\int_0^T (\lambda t)^2 dt": area(lambda t: (lam * t) ** 2, T),
    }


SECTIONS = {
    "The waterworks": [],
    "From structure to availability": [two_parts, plant],
    "Groups that need k out of n": [voting],
    "The ways to fail": [plant],
    "A bridge, and pivoting": [pipes],
    "Counting identical units": [lumping],
    "Cold, warm and hot standby": [standby],
    "A switch that can fail": [switch],
    "Common-cause failures": [shocks],
    "When multiplying is wrong": [lambda lam: two_parts(lam, crews=1)],
    "A part that stands in two places": [pipes],
    "A shared crew": [crew],
    "A shared calendar": [calendar],
    "Five measures": [plant],
    "Summary": [two_parts, voting, standby, switch, shocks, plant],
}


@cache
def meanings(heading, lam):
    found = rates(lam)
    for source in SECTIONS[heading]:
        found |= source(lam)
    return found


@pytest.mark.parametrize(("heading", "latex"), DISPLAYED, ids=lambda x: x[-12:])
def test_a_displayed_equation_is_true(heading, latex):
    if re.search(r"\\p[hs]i", latex):
        for state in logic():
            check(latex.replace("{}", ""), state)
        return
    latex = latex.replace(r"\cdot", "*")
    check(latex, plant(COMMON) if "A_i" in latex else meanings(heading, COMMON), near=UNTRIED)
    if r"\approx" in latex:
        check(latex, meanings(heading, RARE), near=1e-3, atol=0)
