"""Train the network that divides cells among notes, on made-up pieces.

python training/divider.py FONT... CACHE_FOLDER resources/networks/divider.npz --recorded FOLDER
"""

from pathlib import Path

import numpy as np
import scipy.sparse
from arguments import training_parser
from composer import SECONDS
from descent import descend, matrix
from pieces import Piece, make_piece
from players import RATE, SoundFont
from recordings import fonts_for

from scatter_app.atoms.keys import hz_of
from scatter_app.atoms.share_map import BANDS
from scatter_app.atoms.sound import Sound
from scatter_app.notes.partials import trace_partials
from scatter_app.notes.shares.cells import WIDTHS, Cells, in_bands
from scatter_app.notes.shares.clues import Clues
from scatter_app.notes.shares.divider import divide
from scatter_app.notes.shares.model import Model
from scatter_app.notes.spectrogram import HOP, HOP_SECONDS, WINDOW, Spectrogram

FRAMES = round(SECONDS / HOP_SECONDS)
CELLS, CELLS_AT_ONCE, PIECES_AT_ONCE, WIDTH = 6000, 50, 24, 64


def as_found(piece: Piece, random: np.random.Generator) -> list[tuple[int, float, float, int]]:
    """The number, start, end and key of each note, with the slips of a note finder. A false note has the number -1."""
    careless, found = random.choice([0.2, 1]), []
    for number, note in enumerate(piece.notes):
        start = max(note.heard_from + careless * random.normal(0, 0.015), 0)
        end = note.end + careless * random.normal(0, 0.04)
        if random.random() < 0.15 * careless:
            end -= random.uniform(0, 0.5) * (end - start)
        if random.random() > 0.08 * careless**2 or not found:
            found.append((number, start, max(end, start + 0.06), note.midi))
        if random.random() < 0.03 * careless**2:
            found.append((-1, start, start + random.uniform(0.1, 0.5), note.midi + random.choice([12, 12, 19, -12])))
    return found


def example(piece: Piece, random: np.random.Generator) -> dict[str, np.ndarray]:
    """Cells drawn by how much they matter to their notes, and in each the share that comes nearest to each note."""
    spectrogram, found = Spectrogram(Sound(piece.mix, RATE)), as_found(piece, random)
    traces = [trace_partials(spectrogram, hz_of(key), start, end) for _, start, end, key in found]
    model = Model(Cells.of(spectrogram, 0, FRAMES), traces)
    mix = spectrogram.transform(0, FRAMES, WINDOW)
    power = in_bands(np.square(np.abs(mix)).sum(axis=1)) + 1e-20
    best, worth = np.zeros((2, len(model.note), BANDS), np.float32)
    for place, (number, *_) in enumerate(found):
        frames = model.frame[rows := model.note == place]
        energy = 0.03 * (power[frames] * WIDTHS).sum()
        if number >= 0:
            first = max(frames[0] - 3, 0)
            heard = piece.heard(number)[2 * HOP * first : 2 * HOP * (frames[-1] + 4)]
            own = Spectrogram(Sound(heard, RATE)).transform(frames[0] - first, len(frames), WINDOW)
            best[rows] = in_bands((own * mix[frames].conj()).real.sum(axis=1)) / power[frames]
            energy = np.square(np.abs(own)).sum() + 0.1 * energy
        worth[rows] = power[frames] * WIDTHS / energy
    matters = np.zeros((FRAMES, BANDS))
    np.add.at(matters, model.frame, worth)
    chance = matters.ravel() ** 0.6
    frames, bands = np.divmod(drawn := random.choice(len(chance), CELLS, p=chance / chance.sum()), BANDS)
    cell, rows = np.nonzero(frames[:, None] == model.frame)
    clues, modelled = Clues(model).at(rows, bands[cell], cell)
    # Quiet cells count for more than their energy, since a ghost that is left in them is heard.
    weight = worth[rows, bands[cell]] / matters.ravel()[drawn[cell]] ** 0.75
    target = np.clip(best[rows, bands[cell]], -0.5, 1.5)
    weight *= CELLS / weight.sum()
    # Errors are heard in decibels, so a small one in a piece that is easy counts for more.
    weight *= (0.01 / (weight @ (modelled - np.clip(target, 0, 1)) ** 2 / CELLS + 1e-3)) ** 0.5
    return {"clues": clues.astype(np.float16), "modelled": modelled, "cell": cell, "target": target, "weight": weight}


def examples(fonts: list[SoundFont], cache: Path):
    cache.mkdir(parents=True, exist_ok=True)
    for seed, font in enumerate(fonts):
        if not (path := cache / f"divider-{seed}.npz").exists():
            if not (piece := make_piece(100_000 + seed, font)).notes:
                continue
            np.savez(path, **example(piece, np.random.default_rng(seed)))
        with np.load(path) as stored:
            yield dict(stored)


def batch(pieces, random):
    parts = []
    for place in range(PIECES_AT_ONCE):
        piece, first = pieces[random.integers(len(pieces))], random.integers(CELLS - CELLS_AT_ONCE)
        rows = slice(*np.searchsorted(piece["cell"], [first, first + CELLS_AT_ONCE]))
        parts.append({name: column[rows] for name, column in piece.items()})
        parts[-1]["cell"] = parts[-1]["cell"] - first + place * CELLS_AT_ONCE
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {name: column if name == "cell" else column.astype(np.float32) for name, column in joined.items()}


def train(pieces, steps: int, path: Path) -> None:
    random = np.random.default_rng(0)
    mean = batch(pieces, random)["clues"].mean(axis=0)
    weights = {"mean": mean, "in": matrix(random, len(mean), WIDTH), "out": matrix(random, WIDTH // 2, 1, 0.1)[:, 0]}
    weights |= {name: matrix(random, WIDTH, 3 * WIDTH // 4) for name in ("own", "tell")}
    weights |= {"decide": matrix(random, 3 * WIDTH // 4, WIDTH // 2), "out_bias": np.full(1, 2, np.float32)}
    weights |= {f"{name}_bias": np.zeros(weights[name].shape[1], np.float32) for name in ("in", "own", "decide")}

    def gradient():
        drawn, kept = batch(pieces, random), []
        cell = drawn["cell"]
        shares = divide(drawn["clues"], drawn["modelled"], cell, weights, kept)
        inputs, seen, gather, compared, decided = kept
        error = shares - drawn["target"]
        pull = drawn["weight"] * error * shares
        odds = pull - shares * np.bincount(cell, pull).astype(np.float32)[cell]
        to_decided = odds[:, None] * weights["out"] * (decided > 0)
        to_compared = to_decided @ weights["decide"].T * (compared > 0)
        in_cell = scipy.sparse.csc_array((np.ones(len(cell), np.float32), cell, np.arange(len(cell) + 1)))
        to_told = gather.data[:, None] * ((in_cell @ to_compared).take(cell, axis=0) - to_compared)
        to_seen = (to_compared @ weights["own"].T + to_told @ weights["tell"].T) * (seen > 0)
        slopes = {"out": odds @ decided, "out_bias": odds.sum(keepdims=True), "tell": seen.T @ to_told}
        layers = {"decide": (compared, to_decided), "own": (seen, to_compared), "in": (inputs, to_seen)}
        for name, (entering, slope) in layers.items():
            slopes |= {name: entering.T @ slope, f"{name}_bias": slope.sum(axis=0)}
        return drawn["weight"] @ error**2 / (cell[-1] + 1), slopes

    descend(weights, gradient, steps, 0.01, path)


if __name__ == "__main__":
    given = training_parser(__doc__, pieces=750, steps=60000, recorded=True).parse_args()
    fonts = fonts_for(given.pieces, given.fonts, given.recorded)
    train(list(examples(fonts, given.cache)), given.steps, given.weights)
