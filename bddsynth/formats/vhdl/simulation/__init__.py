"""Our model of VHDL, beside GHDL's simulation of the user's source.

GHDL's synthesis misreads ordinary code, and its simulator shares nothing with it. So `trials`
picks states and inputs, `probes` lets the simulator start from each and take one clock edge, and
`comparison` looks for a signal that the model gets wrong.
"""
