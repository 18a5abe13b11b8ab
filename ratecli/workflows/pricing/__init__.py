"""`ratecli price`: trades, books and their risk."""
