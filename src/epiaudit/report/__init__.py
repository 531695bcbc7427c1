"""Every sentence, table and figure, and the terminal report."""
