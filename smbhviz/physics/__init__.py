"""The binary, its waveform and the detector that sees it."""
