"""The appliance's health, for alarms and for remote monitoring."""
