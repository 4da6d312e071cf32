"""What the algorithms share: base classes, parameters, names and styles."""
