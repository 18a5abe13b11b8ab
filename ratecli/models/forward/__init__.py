"""Models of the whole forward curve: no state of one or two numbers describes them."""
