"""What workflows share: finding curves, recording and analysing them, and opening a bench."""
