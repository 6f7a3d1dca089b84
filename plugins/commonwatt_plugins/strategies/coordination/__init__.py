"""Couples the homes: rounds of best responses, and the bounds that prove where they end."""
