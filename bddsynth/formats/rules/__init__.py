"""Assertions and assumptions, compiled into a `Monitor`.

`probes` rewrites the source so that the Verilog front end lowers each rule's Boolean terms, and
`extraction` takes them out of its result. `translation` reads the temporal structure, `properties`
gives it a meaning, and `attempts` makes that a circuit. `reader` puts it all beside the design.
"""
