"""One home's problem from its parts, and the interfaces of equipment and pricing."""
