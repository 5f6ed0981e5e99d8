"""Ports that come and go, on a stand-in for RtMidi, and the messages that a sequencer sends."""

import sys
from types import ModuleType

import numpy as np
import pytest

from scatter_app.live.control.inbox import Inbox
from scatter_app.live.control.midi import MidiInput
from scatter_app.live.control.midi_ports import found_again
from scatter_app.live.engine.mix import Key
from tests.live.rig import Deck, wait_for
from tests.support import band_db, db, peak_hz, scored


@pytest.fixture
def system(monkeypatch):
    """Its ports take no callback, which could deadlock."""

    class MidiIn:
        def __init__(self, name):
            self.get_ports = lambda: list(rtmidi.ports)
            self.open_port = lambda number: rtmidi.opened.append(rtmidi.ports[number])
            self.close_port, self.delete = rtmidi.opened.pop, list
            self.get_message = lambda: (list(bytes.fromhex(rtmidi.queue.pop(0))), 0.0) if rtmidi.queue else None

    rtmidi = ModuleType("rtmidi")
    vars(rtmidi).update(MidiIn=MidiIn, ports=["Through 14:0", "Keys 20:0"], opened=[], queue=[])
    monkeypatch.setitem(sys.modules, "rtmidi", rtmidi)
    return rtmidi


@pytest.mark.parametrize(
    ("platform", "name", "ports", "found"),
    [
        ("linux", "Keys:Keys MIDI 1 20:0", ["Keys:Keys MIDI 2 24:1", "Keys:Keys MIDI 1 24:0"], 1),
        ("win32", "Keystation 49 0", ["Keystation 61 0", "2- Keystation 49 1"], 1),
        ("darwin", "IAC Driver Bus 1", ["IAC Driver Bus 2"], None),
    ],
)
def test_a_port_is_known_under_another_number(monkeypatch, platform, name, ports, found):
    monkeypatch.setattr(sys, "platform", platform)
    assert found_again(name, ports) == (found and ports[found])


@pytest.mark.skipif(sys.platform != "linux", reason="the ports have ALSA's names")
def test_unplugging_ends_the_notes_and_plugging_in_goes_on(system, device, player):
    midi = MidiInput(player, Inbox(list))
    midi.open("Keys 20:0")
    system.queue += ["F4", "90 3C 7F"]
    wait_for(lambda: device.hearing(440))
    assert not midi.follow_port()
    system.ports.pop()
    assert (midi.follow_port(), midi.connected, system.opened, player._intent.down) == (True, False, [], frozenset())
    system.ports.append("Keys 28:0")
    assert (midi.follow_port(), system.opened) == (True, ["Keys 28:0"])
    midi.close()


def test_bend_reset_and_song_position(system, player):
    def send(*messages):
        system.queue += [*messages, "FA"]
        got = []
        wait_for(lambda: got.extend(inbox.take()) or ("transport", None, True) in got)
        return got

    midi = MidiInput(player, inbox := Inbox(list))
    midi.open("Keys 20:0")
    send("E0 7F 7F", "B0 01 50", "B0 07 20", "B0 40 7F", "90 3C 7F", "80 3C 00")
    assert (player._intent.bend, len(player._intent.down)) == (2, 1)
    assert [each[1:] for each in send("B0 79 00") if each.kind == "cc"] == [(1, 0), (64, 0)]
    assert (player._intent.bend, len(player._intent.down)) == (0, 0)
    send("B0 65 00", "B0 64 00", "B0 06 0C", "E0 00 00")
    assert player._intent.bend == -12
    system.queue.append("F2 06 00")
    wait_for(lambda: inbox.take() == [("seek", None, 0.75)])
    midi.close()


def test_the_wheel_glides_without_a_step(sine):
    key = Key(1, 0, 1.0)
    deck = Deck(scored(sine), cue=None, keys=(key,), down=frozenset({key}))
    deck.play(0.1)
    glide = [deck.change(bend=step / 10) or deck.play(0.01) for step in range(1, 21)]
    held = deck.play(0.4)
    assert peak_hz(held) == pytest.approx(440 * 2 ** (2 / 12), abs=0.5)
    assert band_db(held, 700, 22000) < db(held) - 70
    assert band_db(np.concatenate(glide), 1500, 22000) < db(held) - 70
