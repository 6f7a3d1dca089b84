"""Plans for homes that share energy or a feeder. docs/communities.md has the mathematics."""
