"""How blocks look on a terminal, in HTML and in a PDF."""
