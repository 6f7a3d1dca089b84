"""What scenarios are written in: the base model, series, windows, time and money."""

describes_on_import = True
"""Whether models fill in `model_fields[...].description`. Our own processes turn it off, to start sooner."""
