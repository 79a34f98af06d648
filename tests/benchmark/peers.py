"""The benchmark's tasks, as each other solver would do them at its best."""

import math
import random
import warnings

import numpy as np
import storm
from jmarkov.ctmc import ctmc
from quantecon import gth_solve

LONG_RUN_DOWN = storm.question('LRA=? ["down"]')
FAILURE_RATE = storm.question('R{"f"}=? [LRA]')
MTTF = storm.question('T=? [F "down"]')
DOWN_AT_100 = storm.question('P=? [F[100,100] "down"]')
# Storm's direct solvers suit small chains; its iterative ones large chains. The benchmark
# times each, and reports the fastest that is accurate enough, or else the most accurate.
SMALL = {name.lower(): storm.environment(name) for name in ("ELIMINATION", "EIGEN")}
LARGE = {
    "gmm++": storm.environment("GMMXX"),
    "Gauss-Seidel": storm.environment("NATIVE", "GAUSS_SEIDEL"),
    "Gauss-Seidel, 1e-9": storm.environment("NATIVE", "GAUSS_SEIDEL", 1e-9),
    "SOR, 1e-9": storm.environment("NATIVE", "SOR", 1e-9),
    "power, 1e-10": storm.environment("NATIVE", "POWER", 1e-10),
}


def generators(edges, rates):
    """One dense generator for each row of rates."""
    n = max(edges[0]) + 1
    q = np.zeros((len(rates), n, n))
    q[:, edges[0], edges[1]] = rates
    q[:, range(n), range(n)] = -np.einsum("kij->ki", q)
    return q


def measures(q, p, mttf, up):
    """Unavailability, availability, ROCOF and MTTF; the first `up` states work."""
    rocof = np.einsum("ki,kij->k", p[:, :up], q[:, :up, up:])
    return p[:, up:].sum(axis=1), p[:, :up].sum(axis=1), rocof, np.asarray(mttf)


def by_numpy(edges, rates, up):
    q = generators(edges, rates)
    mttf = np.linalg.solve(-q[:, :up, :up], np.ones(up))[:, 0]
    q[:, :, 0] = 1  # in place, as no later step reads this column
    return measures(q, np.linalg.solve(q.swapaxes(1, 2), np.eye(q.shape[1])[0]), mttf, up)


def by_quantecon(edges, rates, up):
    q = generators(edges, rates)
    # It has no MTTF, but one follows from the chain that restarts at each failure.
    restart = np.zeros((len(q), up + 1, up + 1))
    restart[:, :up, :up], restart[:, :up, up] = q[:, :up, :up], q[:, :up, up:].sum(axis=2)
    restart[:, up, 0] = 1
    cycle = np.array([gth_solve(x, overwrite=True) for x in restart])
    mttf = cycle[:, :up].sum(axis=1) / cycle[:, up]
    return measures(q, np.array([gth_solve(x) for x in q]), mttf, up)


def by_jmarkov(edges, rates, up):
    q = generators(edges, rates)
    stopped = np.zeros((len(q), up + 1, up + 1))
    stopped[:, :up, :up], stopped[:, :up, up] = q[:, :up, :up], q[:, :up, up:].sum(axis=2)
    with warnings.catch_warnings(action="ignore"):  # it warns of ill conditioning
        mttf = [ctmc(x).first_passage_time(up)[0].item() for x in stopped]
        return measures(q, np.array([ctmc(x).steady_state() for x in q]), mttf, up)


def by_storm(edges, rates, up, env):
    n, (source, target) = max(edges[0]) + 1, np.array(edges)
    failing = np.eye(n)[source] * ((source < up) & (target >= up))[:, None]
    answers = []
    for row, failure_rate in zip(rates.tolist(), (rates @ failing).tolist(), strict=True):
        model = storm.from_edges(n, *edges, row, list(range(up, n)), failure_rate)
        answers.append([storm.ask(model, x, env) for x in (LONG_RUN_DOWN, FAILURE_RATE, MTTF)])
    down, rocof, mttf = np.array(answers).T
    return down, 1 - down, rocof, mttf


def by_event_loop(q, up, horizon, runs):
    """A plain Python simulation. Returns the number of events and the interval availability."""
    targets = [np.flatnonzero(row > 0).tolist() for row in q]
    cumulative = [row[row > 0].cumsum().tolist() for row in q]
    uniform, events, uptime = random.Random(1).random, 0, 0.0
    for _ in range(runs):
        state, now = 0, 0.0
        while True:
            sums = cumulative[state]
            wait = -math.log(1 - uniform()) / sums[-1]
            if state < up:
                uptime += min(wait, horizon - now)
            now += wait
            if now > horizon:
                break
            mark, k = uniform() * sums[-1], 0
            while sums[k] < mark:
                k += 1
            state = targets[state][k]
            events += 1
    return events, uptime / runs / horizon
