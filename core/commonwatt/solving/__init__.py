"""The backend interface, and choosing a backend without trusting it."""
