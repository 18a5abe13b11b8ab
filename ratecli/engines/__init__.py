"""Methods that value a resolved product under a model, knowing neither by name."""
