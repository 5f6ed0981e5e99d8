"""What a transform is written with: its base class, parameters, curves, reach and chance."""
