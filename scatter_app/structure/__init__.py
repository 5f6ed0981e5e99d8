"""What atoms form together: carriers, molecules and interference."""
