"""MIDI and OSC."""
