"""The general reader of tables, for text files and spreadsheets alike."""
