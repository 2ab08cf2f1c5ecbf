"""Reading and writing: profile files, the terminal and errors."""
