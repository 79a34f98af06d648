"""`simulate`: Monte Carlo estimates of the measures that `Model` solves for."""

import math
import numbers
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from . import _estimates
from ._errors import ConvergenceError
from ._estimates import Estimate
from ._events import Block, Engine
from ._model import Model
from ._numbers import checked, checked_times, require_numbers
from ._process import EXPONENTIAL, Reward
from ._states import State

_TIE = 1 + 1e-12  # an event due at exactly t has happened by t, however its sum was rounded


def simulate(
    model: Model,
    horizon: float,
    runs: int = 10_000,
    seed: Any = None,
    *,
    progress: bool = True,
    max_events: int = 200_000_000,
) -> "Simulation":
    """Simulate independent histories of a model, from time 0 to a horizon.

    Activities may overlap. If two end at the same instant, the first listed goes first.

    Parameters
    ----------
    model : Model
        With one number for each rate.
    horizon : float
        The length of each run.
    runs : int, default 10,000
        The number of runs, at least 2.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same histories.
    progress : bool, default True
        Show a bar once the work has taken two seconds, and erase it at the end.
    max_events : int, default 200,000,000
        Raise `ConvergenceError` beyond this many events. Each takes about 10 bytes.

    Examples
    --------
    >>> unit = Model([("up", "down", 0.01), ("down", "up", 0.2)], up=["up"])
    >>> low, high = simulate(unit, horizon=1000, seed=1).interval_availability(1000).interval
    >>> low < unit.interval_availability(1000) < high
    True
    """
    return Simulation(model, horizon, runs, seed, progress, max_events)


class Simulation:
    """The histories that `simulate` returns. Each measure gives an `Estimate`.

    The methods mean what `Model`'s do, for times up to the horizon. With ``t=None`` they
    average over the second half of each run. That stands for the long run only if half the
    horizon is long enough for the model to forget its start.

    Attributes
    ----------
    horizon : float
        The length of each run.
    runs : int
        The number of runs.
    """

    def __init__(
        self,
        model: Model,
        horizon: float,
        runs: int,
        seed: Any,
        progress: bool,
        max_events: int,
    ) -> None:
        if not isinstance(model, Model):
            raise TypeError(f"simulate() needs a Model, not {model!r}")
        if not isinstance(runs, numbers.Integral) or runs < 2:
            raise ValueError(f"runs must be a whole number of at least 2, not {runs!r}")
        if np.ndim(checked(horizon, "the horizon")) or not horizon > 0:
            raise ValueError(f"the horizon must be one positive number, not {horizon!r}")
        self._process = model._given.in_floats("simulate()")
        if self._process.shape:
            raise ValueError("simulate() needs one number for each rate: loop over the arrays")
        self.horizon, self.runs = float(horizon), int(runs)
        self._model, self._progress, self._max_events = model, progress, max_events
        self._engine = Engine(self._process)
        rng, self._spare_rng = np.random.default_rng(seed).spawn(2)
        self._blocks = list(self._run(self._engine, rng, self.horizon * _TIE))

    def _run(self, engine: Engine, rng: np.random.Generator, horizon: float) -> Iterator[Block]:
        from tqdm import tqdm

        events, form = 0, "simulating {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        quiet = {} if self._progress else {"disable": True}
        with tqdm(total=1.0, delay=2, leave=False, bar_format=form, **quiet) as bar:
            for block in engine.blocks(self.runs, rng, horizon):
                # A step of a few runs takes as long as a step of several hundred.
                events += max(block.edge.size, 200 * len(block.edge))
                if events > self._max_events:
                    raise ConvergenceError(
                        f"the runs need more than max_events={self._max_events:,} events: raise it, "
                        f"or use fewer or shorter runs (for mttf, failure may be too rare to simulate)"
                    )
                left = (
                    len(block.runs) / self.runs * max(1 - block.time[-1].min() / horizon, 0)
                    if horizon < math.inf
                    else len(block.runs) / self.runs
                )
                bar.update(max(1 - left - bar.n, 0))
                yield block

    def __repr__(self) -> str:
        return f"<Simulation: {self.runs:,} runs to t = {self.horizon:g}>"

    @property
    def events(self) -> int:
        """The number of transitions up to the horizon, in all runs together."""
        return sum(int((block.time[1:] <= self.horizon * _TIE).sum()) for block in self._blocks)

    def sample_path(self, run: int = 0) -> tuple[np.ndarray, list[State]]:
        """Return one run's times and the states held from them on, ending at the horizon.

        They suit ``matplotlib.pyplot.step(times, states, where="post")``.
        """
        if run not in range(self.runs):
            raise ValueError(f"run must be from 0 to {self.runs - 1}, not {run!r}")
        own = [(b, int(np.searchsorted(b.runs, run))) for b in self._blocks if run in b.runs]
        times = np.concatenate([block.time[:-1, r] for block, r in own])
        edges = np.concatenate([block.edge[:, r] for block, r in own])[times <= self.horizon]
        states = [self._model._states.names[i] for i in self._engine.source[edges]]
        return np.append(times[: len(states)], self.horizon), [*states, states[-1]]

    def probabilities(self, t: Any = None) -> dict[State, Estimate]:
        """Estimate the probability of each state."""
        return {state: self.probability([state], t) for state in self._model.states}

    def probability(self, states: Any, t: Any = None) -> Estimate:
        """Estimate the probability of being in any of `states`."""
        return self._chance(self._model._states.select(states, "states"), t)

    def availability(self, t: Any = None) -> Estimate:
        """Estimate the probability of working."""
        return self._chance(self._model._up, t)

    def unavailability(self, t: Any = None) -> Estimate:
        """Estimate the probability of being down."""
        return self._chance(~self._model._up, t)

    def interval_availability(self, t: Any) -> Estimate:
        """Estimate the share of the time from 0 to `t` spent working."""
        reward = Reward.time_in(self._model._up)
        return self._each(
            t, lambda x: self._mean(reward, 0, x, per=x) if x else self.availability(0)
        )

    def reliability(self, t: Any) -> Estimate:
        """Estimate the probability of no failure up to `t`."""
        return self._each(t, lambda x: _estimates.proportion(self._first_failures > x * _TIE))

    def unreliability(self, t: Any) -> Estimate:
        """Estimate the probability of a failure by `t`."""
        return self._each(t, lambda x: _estimates.proportion(self._first_failures <= x * _TIE))

    def mttf(self) -> Estimate:
        """Estimate the mean time to failure, from runs that go on until they fail.

        The horizon plays no part, so no run is censored.
        """
        return self._mttf

    def rocof(self, t: Any = None) -> Estimate:
        """Estimate the failures per unit time."""
        return self._entry_rate(~self._model._up, t)

    def frequency(self, into: Any, t: Any = None) -> Estimate:
        """Estimate the entries per unit time into a set of states."""
        return self._entry_rate(self._model._states.select(into, "into"), t)

    def expected_failures(self, t: Any) -> Estimate:
        """Estimate the number of failures from 0 to `t`."""
        failures = Reward.entries(self._process, ~self._model._up)
        return self._each(t, lambda x: self._mean(failures, 0, x))

    def mean_up_time(self) -> Estimate:
        """Estimate the long-run mean length of a working spell."""
        return self._per_failure(self._model._up)

    def mean_down_time(self) -> Estimate:
        """Estimate the long-run mean length of an outage."""
        return self._per_failure(~self._model._up)

    def reward_rate(self, states: Any = None, transitions: Any = None) -> Estimate:
        """Estimate the long-run reward per unit time."""
        return self._late_mean(self._model._reward(states, transitions))

    def total_reward(self, t: Any, states: Any = None, transitions: Any = None) -> Estimate:
        """Estimate the reward from 0 to `t`."""
        reward = self._model._reward(states, transitions)
        return self._each(t, lambda x: self._mean(reward, 0, x))

    def _each(self, t: Any, estimate: Callable[[float], Estimate]) -> Estimate:
        times = checked_times(t)
        if times.max() > self.horizon:
            raise ValueError(f"t = {times.max():g} is beyond the horizon, {self.horizon:g}")
        return _estimates.gathered([estimate(x) for x in times.ravel().tolist()], times.shape)

    def _states_at(self, t: float) -> np.ndarray:
        states, t = np.zeros(self.runs, int), t * _TIE
        for block in self._blocks:
            inside = np.flatnonzero((block.time[0] <= t) & (t < block.time[-1]))
            step = (block.time[1:, inside] <= t).sum(axis=0)
            states[block.runs[inside]] = self._engine.source[block.edge[step, inside]]
        return states

    def _chance(self, mask: np.ndarray, t: Any) -> Estimate:
        if t is None:
            return self._late_mean(Reward.time_in(mask))
        return self._each(t, lambda x: _estimates.proportion(mask[self._states_at(x)]))

    def _entry_rate(self, mask: np.ndarray, t: Any) -> Estimate:
        process, entries = self._process, Reward.entries(self._process, mask)
        if t is None:
            return self._late_mean(entries)
        if (process.clock[entries.edges] != EXPONENTIAL).any():
            raise ValueError(
                "runs cannot show how often an activity ends at one instant: "
                "count over an interval, with expected_failures() or total_reward()"
            )
        rate = np.bincount(
            process.source[entries.edges], process.weight[entries.edges], process.size
        )
        return self._each(
            t, lambda x: _estimates.mean(rate[self._states_at(x)], rate.max(), (0, rate.max()))
        )

    def _amounts(self, reward: Reward) -> tuple[np.ndarray, np.ndarray]:
        """Return what is earned per unit time before each edge, and on taking it."""
        amounts = (
            [*reward.per_time, *reward.per_event] if reward.per_time.dtype == object else []
        )
        require_numbers(amounts, "A simulated reward")
        if any(map(np.ndim, amounts)):
            raise ValueError("a simulated reward must be one number, not an array")
        per_time, per_event = np.zeros(self._process.size), np.zeros(len(self._engine.source))
        per_time[reward.states], per_event[reward.edges] = reward.per_time, reward.per_event
        return per_time[self._engine.source], per_event

    def _totals(self, reward: Reward, start: float, end: float) -> np.ndarray:
        per_time, per_event = self._amounts(reward)
        totals = np.zeros(self.runs)
        for block in self._blocks:
            if block.time[0].min() > end * _TIE or block.time[-1].max() < start:
                continue
            if len(reward.states):
                time = np.clip(block.time, start, end)
                totals[block.runs] += np.einsum(
                    "kr,kr->r", time[1:] - time[:-1], per_time.take(block.edge)
                )
            if len(reward.edges):
                inside = (block.time[1:] > (start * _TIE or -1)) & (
                    block.time[1:] <= end * _TIE
                )
                totals[block.runs] += np.einsum("kr,kr->r", inside, per_event.take(block.edge))
        return totals

    def _mean(self, reward: Reward, start: float, end: float, per: float = 1) -> Estimate:
        per_time, per_event = self._amounts(reward)
        low = per_time.min() * (end - start) - (math.inf if per_event.min() < 0 else 0)
        high = per_time.max() * (end - start) + (math.inf if per_event.max() > 0 else 0)
        reach = np.ptp(per_time) * (end - start) + np.abs(per_event).max()
        totals = np.clip(self._totals(reward, start, end), low, high)
        return _estimates.mean(
            totals / per, float(reach / per), (float(low / per), float(high / per))
        )

    def _late_mean(self, reward: Reward) -> Estimate:
        return self._mean(reward, self.horizon / 2, self.horizon, per=self.horizon / 2)

    def _per_failure(self, mask: np.ndarray) -> Estimate:
        late = self.horizon / 2, self.horizon
        failures = self._totals(Reward.entries(self._process, ~self._model._up), *late)
        if (seen := np.count_nonzero(failures)) < 2:
            raise ConvergenceError(
                f"only {seen} of the runs failed in their second half: simulate for longer"
            )
        return _estimates.ratio(self._totals(Reward.time_in(mask), *late), failures)

    @cached_property
    def _first_failures(self) -> np.ndarray:
        return self._arrivals(
            iter(self._blocks),
            ~self._model._up[self._engine.source],
            ~self._model._up[self._engine.target],
        )

    def _arrivals(
        self, blocks: Iterator[Block], leaves: np.ndarray, enters: np.ndarray
    ) -> np.ndarray:
        """Return when each run is first in a set, given the edges that leave and enter it."""
        first = np.full(self.runs, math.inf)
        for block in blocks:
            at = np.where(enters.take(block.edge), block.time[1:], math.inf).min(axis=0)
            at = np.where(leaves.take(block.edge[0]), block.time[0], at)
            first[block.runs] = np.minimum(first[block.runs], at)
        return first

    @cached_property
    def _mttf(self) -> Estimate:
        process = self._process.stopped_outside(self._model._up)
        engine, down, live = Engine(process), process.size - 1, process.weight > 0
        ends = process.source[live], process.target[live]
        graph = sparse.csr_array((np.ones(live.sum()), ends), shape=(process.size,) * 2)
        reached = (
            csgraph.dijkstra(graph, indices=np.flatnonzero(process.start), min_only=True)
            < math.inf
        )
        if (reached & (csgraph.dijkstra(graph.T, indices=down) == math.inf)).any():
            if engine.running.sum(axis=0).max() > 1:
                raise ConvergenceError(
                    "a state from which the system never fails may be reached, depending on how "
                    "the clocks race, so the mttf may be infinite: look at reliability(t)"
                )
            return Estimate(math.inf, 0.0, (math.inf, math.inf))
        blocks = self._run(engine, self._spare_rng, math.inf)
        times = self._arrivals(blocks, engine.source == down, engine.target == down)
        return _estimates.mean(times, float(times.mean()), (0, math.inf))
