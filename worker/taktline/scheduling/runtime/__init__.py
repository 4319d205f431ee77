"""What the methods run on: compiling, vectors, budgets and the shared best sequence."""
