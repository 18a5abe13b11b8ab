"""Files and options, turned into checked objects."""
