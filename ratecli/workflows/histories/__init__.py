"""`ratecli history`: a fit for each day."""
