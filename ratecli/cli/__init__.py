"""The command line. Nothing here loads NumPy until a command runs."""
