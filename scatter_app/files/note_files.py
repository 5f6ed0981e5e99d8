"""Notes as a CSV table or a MIDI file."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from scatter_app.atoms.keys import key_named
from scatter_app.atoms.units import number_in
from scatter_app.decoding.inputs import open_for_reading
from scatter_app.files.table import as_text
from scatter_app.files.text import text_of
from scatter_app.notes.note import Note
from scatter_app.notes.transcript import Transcript, Written
from scatter_app.runtime.atomic import STANDARD_STREAM, atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.parameters import Number

TEMPO = Number("bpm", "Tempo", "bpm", 20, 400, 120, "The tempo that a MIDI file is written at.", step=0.01)
_TICKS_PER_BEAT = 480
_DRUMS = 9
"""General MIDI keeps the tenth channel for them."""
_CHANNELS = [channel for channel in range(16) if channel != _DRUMS]
_SUSTAIN = 64
_COLUMNS = (("start", "onset"), ("end", "offset"), ("midi", "pitch", "note"))
"""Each under its names."""
_IN_SECONDS = re.compile(r"[ _]?(?:time|[(\[]?(?<=[ _(\[])(?:s|sec|seconds)[)\]]?)$")
_MOST_TITLE_LINES = 20
_MOST_BYTES = 2**24


def check_suffix(path: Path) -> None:
    if path != STANDARD_STREAM and path.suffix.lower() not in (".csv", ".mid", ".midi"):
        raise ScatterError(f"{path}: notes are written as .csv or .mid")


def save_notes(notes: Sequence[Note], path: Path, bpm: float = TEMPO.default) -> None:
    """The notes keep their times in seconds at any tempo, which only sets where a MIDI file has its beats."""
    check_suffix(path)
    with atomic_write(path) as temporary:
        if path.suffix.lower() in (".csv", ""):
            _write_table(notes, temporary)
        else:
            _write_midi(notes, temporary, TEMPO.read(bpm))


def with_notes_from(transcript: Transcript, path: Path) -> Transcript:
    """With the notes of a MIDI file or a table in the place of its own."""
    with open_for_reading(path) as file:
        data = file.read(_MOST_BYTES + 1)
    try:
        if len(data) > _MOST_BYTES:
            raise ScatterError("is too large to be a MIDI file or a table of notes")
        is_midi = data.startswith(b"MThd") or path.suffix.lower() in (".mid", ".midi")
        if not (notes := _read_midi(data) if is_midi else _read_table(data)):
            raise ScatterError("holds no notes")
        return transcript.with_given(notes)
    except ScatterError as error:
        raise ScatterError(f"{path}: {error}") from None


def _read_table(data: bytes) -> list[Written]:
    """Lines above the header, empty ones and comments that start with # are passed over."""
    lines = text_of(data, errors="replace").split("\n")
    header, delimiter, columns = _header(lines)
    notes, rows = [], csv.reader(lines[header + 1 :], delimiter=delimiter, skipinitialspace=True)
    try:
        for row in rows:
            cells = [unicodedata.normalize("NFKC", cell).strip() for cell in row]
            wanted = [cells[at] if at < len(cells) else "" for at in columns]
            # A spreadsheet's errors, such as #N/A, start as a comment does.
            comment = any(cells) and cells[0].startswith("#") and (cells[0][1:2] == " " or not all(wanted))
            if any(cells) and not comment and not _columns_of(cells):
                notes.append(_note_of(wanted))
    except csv.Error:
        raise ScatterError(f"line {header + 1 + rows.line_num}: a quote is not closed, or it is not text") from None
    except ScatterError as error:
        raise ScatterError(f"line {header + 1 + rows.line_num}: {error}") from None
    return notes


def _header(lines: list[str]) -> tuple[int, str, list[int]]:
    """Its line, what divides its cells, and the places of start, end and midi."""
    for (number, line), delimiter in itertools.product(enumerate(lines[:_MOST_TITLE_LINES]), ",;\t| "):
        with suppress(csv.Error):
            if columns := _columns_of(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])):
                return number, delimiter, columns
    raise ScatterError("is neither a MIDI file nor a table whose header names the columns start, end and midi")


def _columns_of(cells: list[str]) -> list[int]:
    """Empty unless these are a header."""
    names = [_IN_SECONDS.sub("", cell.strip().lstrip("#\ufeff ").lower()) for cell in cells]
    found = [next((names.index(name) for name in spellings if name in names), -1) for spellings in _COLUMNS]
    return found if -1 not in found else []


def _note_of(cells: list[str]) -> Written:
    numbers = []
    for (name, *_), cell in zip(_COLUMNS, cells, strict=True):
        key = key_named(cell) if name == "midi" and cell[:1].isalpha() else None
        try:
            numbers.append(number_in("" if name == "midi" else "s", cell.replace(",", ".")) if key is None else key)
            if not math.isfinite(numbers[-1]):
                raise ValueError
        except (ValueError, OverflowError):
            wanted = "a key such as 60 or C4" if name == "midi" else "a plain number of seconds such as 1200.5"
            raise ScatterError(f"{name} must be {wanted}, {f'not {cell[:40]!r}' if cell else 'but is empty'}") from None
    start, end, midi = numbers
    if not (start < end and 0 <= midi <= 127):
        raise ScatterError("a note must end after it starts, and midi must be from 0 to 127")
    return start, end, round(midi)


def _read_midi(data: bytes) -> list[Written]:
    """A note lasts while its key or the sustain pedal is down. Drums are left out."""
    import mido

    try:
        messages = list(mido.MidiFile(file=io.BytesIO(data), clip=True))
    except (OSError, EOFError, ValueError, TypeError, LookupError, ZeroDivisionError, mido.KeySignatureError):
        raise ScatterError("is not a MIDI file that can be read, or is damaged") from None
    notes: list[Written] = []
    began: dict[tuple[int, int], float] = {}
    let_go, pedals, now = set[tuple[int, int]](), set[int](), 0.0
    for message in messages:
        now += message.time
        ending = set[tuple[int, int]]()
        if message.type in ("note_on", "note_off") and message.channel != _DRUMS:
            key = (message.channel, message.note)
            if message.type == "note_on" and message.velocity:
                notes += [(began[key], now, message.note)] if key in began else []
                began[key] = now
                let_go.discard(key)
            else:
                (let_go if message.channel in pedals else ending).add(key)
        elif message.type == "control_change" and message.control == _SUSTAIN:
            (pedals.add if message.value >= 64 else pedals.discard)(message.channel)
            ending = {key for key in let_go if key[0] not in pedals}
            let_go -= ending
        notes += [(began.pop(key), now, key[1]) for key in ending if key in began]
    notes += [(start, now, midi) for (_, midi), start in began.items()]
    return [note for note in notes if note[1] > note[0]]


def _write_table(notes: Sequence[Note], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(("start", "end", "midi", "name", "frequency", "level", "instrument"))
        for note in notes:
            times, sound = (f"{note.start:.3f}", f"{note.end:.3f}"), (f"{note.frequency:.2f}", f"{note.level:.1f}")
            writer.writerow((*times, note.midi, note.name, *sound, as_text(note.instrument)))


def _write_midi(notes: Sequence[Note], path: Path, bpm: float) -> None:
    """A track for each instrument. The loudest note has velocity 112, and the others follow General MIDI's curve."""
    import mido

    file = mido.MidiFile(ticks_per_beat=_TICKS_PER_BEAT, charset="utf-8")
    loudest = max((note.level for note in notes), default=0)
    file.add_track().append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm)))
    ticks_per_second = _TICKS_PER_BEAT * bpm / 60
    for number, instrument in enumerate(sorted({note.instrument for note in notes})):
        events: list[tuple[int, int, int]] = []
        next_start: dict[int, int] = {}
        for note in sorted((each for each in notes if each.instrument == instrument), key=lambda each: -each.start):
            start, end = (max(round(time * ticks_per_second), 0) for time in (note.start, note.end))
            end = min(end, next_start.get(note.midi, end))  # One key cannot sound twice at once.
            if start < end and 0 <= note.midi < 128:
                velocity = max(round(112 * 10 ** ((note.level - loudest) / 40)), 1)
                events += [(start, velocity, note.midi), (end, 0, note.midi)]
                next_start[note.midi] = start
        track, now = file.add_track(instrument.encode(errors="replace").decode() or "Notes"), 0
        for tick, velocity, midi in sorted(events):
            kind, channel = "note_on" if velocity else "note_off", _CHANNELS[number % len(_CHANNELS)]
            track.append(mido.Message(kind, channel=channel, note=midi, velocity=velocity, time=tick - now))
            now = tick
    file.save(path)
