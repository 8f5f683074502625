"""Control Lyapunov functions. They depart from the paper's in these ways:

- Some states may have no rank, because circuits have unused codes.
- The rank R need not be 0 exactly on the goal. No proof needs that.
- R must fall even at distance 0, where the paper has f(0) = 0, because distinct states can be at
  distance 0.
- A built rank follows the costliest path. The paper's cheapest does not fall on every allowed move.
- The controller takes the move that lowers R most, and not any that lowers it by f(d). That works
  without knowing f.
- After a disturbance, coming within the bound of each Büchi set is enough. A controller that waits
  to reach one exactly can be held outside it, and starve the others.
- The bound for parity is not f⁻¹(Kγ̄), because disturbances can raise a rank that only stays level.
- In the paper's example, R_a(q5) is 2 and not 1, because it must fall by 2·d.
"""
