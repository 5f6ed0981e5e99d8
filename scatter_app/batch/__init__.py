"""What `scatter batch` does to each file, and its record of what is done."""
