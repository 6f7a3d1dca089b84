"""What scenarios are written in: the base model, series, windows, time and money."""
