"""Books as audio and as pictures."""
