"""Steps in order: how they are named, typed, stored and modulated."""
