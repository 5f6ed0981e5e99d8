"""The render process, which keeps the ring filled with what is to be heard."""
