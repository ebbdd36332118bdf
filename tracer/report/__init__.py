"""Tables, figures and documents, described once and rendered for each medium."""
