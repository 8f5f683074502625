"""Edits to the user's own Verilog, found with slang's parser and given as a unified diff."""
