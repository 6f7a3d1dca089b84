"""What the pricing rules share: billing cycles, tariff times, price blocks and meter registers."""
