"""What the building hears: monitors, the copies of each alert, and their voices."""
