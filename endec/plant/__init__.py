"""The station's other equipment: contacts, text outputs, notices and monitoring."""
