"""The SAME header, its code tables and its plain-language text."""
