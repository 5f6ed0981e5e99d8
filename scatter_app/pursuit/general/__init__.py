"""MP, OMP, OOMP and basis pursuit over any dictionary."""
