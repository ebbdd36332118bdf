"""Record what a bench and its instruments say to each other, and play it back."""
