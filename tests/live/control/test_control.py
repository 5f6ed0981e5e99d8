"""OSC over a loopback socket that the test opens, and MIDI from bytes as a port would give them."""

import socket
import sys
from contextlib import closing

import mido
import numpy as np
import pytest
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder

from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.live.control import targets
from scatter_app.live.control.inbox import Inbox, changed_by
from scatter_app.live.control.midi import MidiInput
from scatter_app.live.control.midi_ports import midi_inputs
from scatter_app.live.control.osc import OscServer
from scatter_app.live.control.targets import Target
from scatter_app.runtime.errors import ScatterError
from tests.live.rig import wait_for
from tests.support import band_db

CHAIN = Chain((Step("pitch"), Step("mutate"), Step("loudest")))


def osc(address, *values):
    builder = OscMessageBuilder(address)
    for value in values:
        builder.add_arg(value)
    return builder.build()


def obeyed(chain, inbox):
    for message in inbox.take():
        chain = changed_by(chain, message)
    return chain


@pytest.fixture
def inbox():
    return Inbox(list)


@pytest.fixture
def server(inbox):
    with closing(OscServer(inbox, 0)) as server:
        yield server


@pytest.fixture
def send(server):
    def send(packet):
        """Waits until the server has read it."""
        before = server.received + server.dropped
        client.sendto(getattr(packet, "dgram", packet), server.address)
        wait_for(lambda: server.received + server.dropped > before)

    with socket.socket(type=socket.SOCK_DGRAM) as client:
        yield send


def test_osc_sets_every_kind_of_parameter(server, inbox, send):
    assert server.address[0] == "127.0.0.1"
    bundle = OscBundleBuilder(0)
    for name, value in (
        ("1/semitones", 500),
        ("1/mode", "naive"),
        ("1/formants", 1.0),
        ("3/count", 7.4),
        ("2/bypass", True),
    ):
        bundle.add_content(osc(f"/scatter/step/{name}", value))
    send(bundle.build())
    wait_for(lambda: server.received == 5)
    pitch, mutate, loudest = obeyed(CHAIN, inbox).steps
    assert [pitch.values[name] for name in ("semitones", "mode", "formants")] == [48, "naive", True]
    assert (loudest.values["count"], mutate.bypass) == (7, True)


def test_what_is_malformed_or_names_a_file_changes_nothing(inbox, send, tmp_path, caplog):
    good, head = osc("/scatter/step/1/semitones", 3.0).dgram, OscBundleBuilder(0).build().dgram
    packets = [b"", b"\xff" * 40, good[:9], good.replace(b",f", b",?"), head + b"\xff\xff\xff\xfc", head + bytes(8)]
    packets += [osc("/scatter/step/1/semitones", *values) for values in ((), (np.nan,), (1, 2), ("loud",), (b"1",))]
    packets += [osc(f"/scatter/step/{name}", 1) for name in ("0/semitones", "9/semitones", "1/seed", "*/semitones")]
    for packet in (*packets, osc("/scatter/step/2/into", str(tmp_path / "x.wav")), osc("/scatter/play", 0)):
        send(packet)
        assert all(message.kind == "set" and changed_by(CHAIN, message) == CHAIN for message in inbox.take())
    send(good)
    assert obeyed(CHAIN, inbox).steps[0].values["semitones"] == 3
    assert not caplog.records


def test_a_flood_is_merged(server, inbox, send):
    for burst in range(12):
        bundle = OscBundleBuilder(0)
        for number in range(50):
            bundle.add_content(osc("/scatter/step/1/semitones", burst))
            bundle.add_content(osc(f"/scatter/step/{50 * burst + number + 5}/db", 1))
        send(bundle.build())
    send(osc("/scatter/stop"))
    wait_for(lambda: server.received == 1201)
    messages = inbox.take()
    assert len(messages) <= 257
    assert [message.value for message in messages if message.subject == Target(0, "semitones")] == [11]
    assert messages[-1] == ("transport", None, False)


def test_a_port_in_use_and_a_bad_address_are_named(server, inbox):
    with pytest.raises(ScatterError, match=f"port {server.address[1]}"):
        OscServer(inbox, server.address[1])
    with pytest.raises(ScatterError, match="in figures"):
        OscServer(inbox, 0, "not an address")


def feed(midi, *messages):
    for message in messages:
        midi.receive(mido.Message.from_hex(message))


def test_a_controller_moves_all_that_it_is_linked_to(player, inbox):
    chain = targets.with_link(CHAIN, Target(0, "semitones"), cc=74, low=12, high=-12)
    chain, midi = targets.with_link(chain, Target(0, "formants"), cc=74), MidiInput(player, inbox)
    for message, expected in (("B0 4A 00", (12, False)), ("B5 4A 40", (0, True)), ("B0 4A 7F", (-12, True))):
        feed(midi, "B0 4A 11", message, "B0 07 20", "E0 00 10", "F8")
        values = obeyed(chain, inbox).steps[0].values
        assert (values["semitones"], values["formants"]) == expected


def test_keys_sound_together_and_the_pedal_holds_them(device, player, inbox):
    def sounding(*notes):
        last = np.concatenate(device.blocks[-10:]) if len(device.blocks) > 10 else np.zeros(4800)
        levels = {
            hz: band_db(last, hz * 0.88, hz * 0.96) for hz in (220, 440, 659.3)
        }  # It takes the rate for 44.1 kHz.
        return [hz for hz, level in levels.items() if level > -30] == list(notes)

    midi = MidiInput(player, inbox)
    feed(midi, "90 30 7F", "90 43 7F")
    wait_for(lambda: sounding(220, 659.3))
    feed(midi, "90 30 00", "B0 40 7F", "80 43 00", "90 43 7F", "80 43 00", "90 3C 7F")
    wait_for(lambda: sounding(440, 659.3))
    feed(midi, "B0 40 00", "90 3C 7F")
    wait_for(lambda: sounding(440))
    feed(midi, "B0 7B 00")
    wait_for(device.silent)
    assert not player.playing


def test_without_a_midi_system_the_cause_is_named(player, inbox, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    with pytest.raises(ScatterError, match="MIDI is not available"):
        midi_inputs()
    with pytest.raises(ScatterError, match="'Keys' cannot be opened"):
        MidiInput(player, inbox).open("Keys")
