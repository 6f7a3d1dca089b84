"""Built-in sharing rules."""
