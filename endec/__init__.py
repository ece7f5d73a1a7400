"""A software Emergency Alert System encoder/decoder. Not FCC-certified (47 CFR 11.34)."""
