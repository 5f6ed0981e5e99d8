"""One file per transform, their parameter declarations, and the chain."""
