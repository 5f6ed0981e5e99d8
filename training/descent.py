"""Gradient descent for small networks: orthogonalised momentum (Muon) for the matrices, and Adam for the rest."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

Weights = dict[str, np.ndarray]


def matrix(random: np.random.Generator, rows: int, columns: int, gain: float = 1.0) -> np.ndarray:
    return (random.standard_normal((rows, columns)) * gain / rows**0.5).astype(np.float32)


def _orthogonal(step: np.ndarray) -> np.ndarray:
    """By Newton and Schulz's iteration, which brings every singular value near 1."""
    step = step / (np.linalg.norm(step) + 1e-20)
    for _ in range(5):
        gram = step.T @ step
        step = 3.4445 * step + step @ (2.0315 * gram @ gram - 4.775 * gram)
    return step


def descend(
    weights: Weights, gradient: Callable[[], tuple[float, Weights]], steps: int, rate: float, path: Path
) -> None:
    """`gradient` gives the loss of a fresh batch and its slopes. The weights are changed in place, and saved."""
    momentum = {name: np.zeros_like(value) for name, value in weights.items()}
    power = {name: np.zeros_like(value) for name, value in weights.items()}
    losses = []
    for step in range(1, steps + 1):
        loss, slopes = gradient()
        losses.append(loss)
        pace = rate * min(step / 100, 1, (1 - step / steps) / 0.7 + 0.01)
        for name, slope in slopes.items():
            momentum[name] += 0.07 * (slope - momentum[name])
            if slope.ndim == 2 and min(slope.shape) > 8:
                weights[name] *= 1 - 0.02 * pace
                weights[name] -= pace * _orthogonal(0.07 * slope + 0.93 * momentum[name])
            else:
                power[name] += max(0.01, 1 / step) * (slope**2 - power[name])
                weights[name] -= 0.25 * pace * momentum[name] / (np.sqrt(power[name]) + 1e-12)
        if step % 500 == 0 or step == steps:
            print(f"step {step}: loss {np.mean(losses[-500:]):.4f}", flush=True)
            np.savez(path, **{name: value.astype(np.float16) for name, value in weights.items()})
