"""What we write is what we proved: each file is read back and compared with what was meant."""
