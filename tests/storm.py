"""Storm, a probabilistic model checker, as a peer: building its models and asking it."""

import tempfile
from pathlib import Path

import numpy as np
import stormpy
from stormpy import datastructures, environments, models


def environment(solver, method=None, precision=None):
    env = stormpy.Environment()
    env.solver().set_linear_equation_solver_type(
        getattr(environments.EquationSolverType, solver)
    )
    if method:
        env.solver().native().method = getattr(
            environments.NativeLinearEquationSolverMethod, method
        )
    if precision:
        env.solver().native().precision = stormpy.Rational(precision)
    return env


def from_prism(text, exact=False):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.prism")
        path.write_text(text, "utf-8")
        program = stormpy.parse_prism_program(path, prism_compatibility=True)
    return (stormpy.build_model[stormpy.Rational] if exact else stormpy.build_model)(program)


def from_edges(n, source, target, rate, down, failure_rate=None):
    """Edges in row order, as lists; state 0 is the initial one."""
    builder = datastructures.SparseMatrixBuilder(rows=n, columns=n, entries=len(rate))
    builder.add_next_values(source, target, rate)
    labels = models.StateLabeling(n)
    for name, states in [("init", [0]), ("down", down)]:
        labels.add_label(name)
        labels.set_states(name, datastructures.BitVector(n, states))
    parts = models.SparseModelComponents(
        transition_matrix=builder.build(), state_labeling=labels, rate_transitions=True
    )
    if failure_rate is not None:
        parts.reward_models = {
            "f": models.SparseRewardModel(optional_state_reward_vector=failure_rate)
        }
    return models.SparseCtmc(parts)


def from_generator(q, down):
    entries = q.tocoo()
    off = entries.row != entries.col
    edges = (x[off].tolist() for x in (entries.row, entries.col, entries.data))
    return from_edges(q.shape[0], *edges, np.flatnonzero(down).tolist())


def question(text):
    return stormpy.parse_properties(text)[0]


def ask(model, formula, env=None):
    result = stormpy.model_checking(model, formula, only_initial_states=True, environment=env)
    return float(result[model.initial_states[0]])
