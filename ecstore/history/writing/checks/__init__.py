"""What every write must leave true, on every date and for every serial."""
