"""The questions that users ask. Whether a design passes is decided here."""
