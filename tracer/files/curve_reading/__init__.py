"""What the readers of curves share: from the numbers and text of a file to curves in V and A."""
