"""Playback through an audio device."""
