"""The picture, its axes, the lane and the overview, and what the mouse does on them."""
