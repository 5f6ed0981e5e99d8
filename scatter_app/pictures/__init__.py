"""Books and scores as pictures: the wivigram, spectrograms and their colours."""
