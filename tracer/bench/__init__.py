"""The bench file, the sweep engine and the rules that keep a module safe."""
