"""CSV files and workbooks, as people save them, turned into the same tree as a market file."""
