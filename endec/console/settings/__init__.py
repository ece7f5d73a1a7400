"""What the Settings pages and First start are made from."""
