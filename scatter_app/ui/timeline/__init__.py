"""The waveform with its markers, fades, warp markers and clips; the Time menu and the Tempo panel."""
