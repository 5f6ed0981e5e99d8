"""Sound files made without Scatter's own writers."""

import struct

import av
import numpy as np

RATE = 44100
SURROUND_HZ = (300, 500, 700, 60, 1100, 1300, 1500, 1700)


def tones(frequencies, seconds, rate=RATE):
    """A channel for each."""
    return (0.3 * np.sin(2 * np.pi * np.arange(round(seconds * rate))[:, None] / rate * frequencies)).astype(np.float32)


def pitches(samples, rate=RATE):
    """Of each channel, to the nearest 10 Hz."""
    return [
        round(hz, -1) for hz in (np.abs(np.fft.rfft(samples, axis=0)).argmax(axis=0) * rate / len(samples)).tolist()
    ]


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def wav_bytes(samples, before=b"", after=b"", mask=None):
    """Of 16 bits."""
    channels = samples.shape[1]
    form = struct.pack("<HHIIHH", 1 if mask is None else 0xFFFE, channels, RATE, 2 * RATE * channels, 2 * channels, 16)
    if mask is not None:
        form += struct.pack("<HHI", 22, 16, mask) + bytes.fromhex("0100000000001000800000aa00389b71")
    data = np.rint(samples * 32767).astype("<i2").tobytes()
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", form) + before + chunk(b"data", data) + after)


def marked_wav():
    """One second of A4, stamped 10:00:00, looped from 0.25 to 0.75 s, with a marker at 0.5 s and a region after it."""
    broadcast = b"take 1".ljust(338, b"\0") + struct.pack("<QH", 36000 * RATE, 1).ljust(264, b"\0")
    xml = (
        b"<BWFXML><SCENE>7</SCENE><TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>1587600000</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>"
    )
    cues = [struct.pack("<II4sIII", number, at, b"data", 0, 0, at) for number, at in ((1, 22050), (2, 35280))]
    labels = chunk(b"labl", b"\1\0\0\0" + "Refrén\0".encode()) + chunk(
        b"ltxt", struct.pack("<II4s8x", 2, 4410, b"rgn ")
    )
    after = chunk(b"smpl", struct.pack("<15I", 0, 0, 22675, 69, 0, 0, 0, 1, 0, 0, 0, 11025, 33074, 0, 0))
    after += chunk(b"cue ", struct.pack("<I", 2) + b"".join(cues)) + chunk(b"LIST", b"adtl" + labels)
    after += chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Caf\xe9\0") + chunk(b"IART", b"Nobody\0"))
    after += chunk(b"acid", struct.pack("<IHHfIHHf", 2, 69, 0x8000, 0, 2, 4, 4, 120))
    return wav_bytes(tones([440], 1), chunk(b"bext", broadcast) + chunk(b"iXML", xml + b"</BWFXML>"), after)


def encode(path, codec, *tracks, rate=RATE, layout="mono", default=None, skipped=(0, 0), tags=None):
    """With FFmpeg. The packets between the seconds `skipped` are left out."""
    with av.open(str(path), "w") as container:
        container.metadata.update(tags or {})
        streams = [container.add_stream(codec, rate, layout=layout) for _ in tracks]
        if default is not None:
            streams[default].disposition = 1
        for stream, samples in zip(streams, tracks, strict=True):
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", layout)
            frame.sample_rate, frame.pts = rate, 0
            for packet in (*stream.encode(frame), *stream.encode(None)):
                if not skipped[0] < packet.pts * packet.time_base < skipped[1]:
                    container.mux(packet)
    return path


def decoded(path):
    """By FFmpeg: the samples, the layout's name and the tags."""
    with av.open(str(path)) as container:
        stream, converter = container.streams.audio[0], av.AudioResampler("flt")
        frames = [each for frame in container.decode(stream) for each in converter.resample(frame)]
        samples = np.concatenate([frame.to_ndarray().reshape(frame.samples, -1) for frame in frames])
        tags = {key.lower(): value for key, value in (stream.metadata | container.metadata).items()}
        return samples, stream.layout.name, tags


def sdif_bytes(frames, signature=b"1TRC"):
    data = b"SDIF" + struct.pack(">3I", 8, 3, 1)
    for time, rows in frames:
        matrix = signature + struct.pack(">3I", 8, *np.shape(rows)) + np.array(rows, ">f8").tobytes()
        data += signature + struct.pack(">IdII", 16 + len(matrix), time, 0, 1) + matrix
    return data
