"""What the readers of weather share. Whatever is odd is put right with a note, or refused."""
