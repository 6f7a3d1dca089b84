"""What the pricing rules share: billing months, tariff times, price blocks and meter registers."""
