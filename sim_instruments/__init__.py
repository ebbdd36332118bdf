"""A physical module, sky and wiring behind wire-level instrument servers."""
