"""The append-only station log, compliance and exports."""
