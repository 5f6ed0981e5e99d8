"""What every part needs: errors, progress, folders, safe writes, workers and compiled kernels."""
