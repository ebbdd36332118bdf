"""What is said, as blocks of plain text, tables and charts."""
