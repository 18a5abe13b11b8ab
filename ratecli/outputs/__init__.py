"""Result tables, turned into text and files."""
