"""`ratecli estimate`: models from past rates."""
