"""Repairs in a document: where a selection has them act, trying them out, and making them."""
