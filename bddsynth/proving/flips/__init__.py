"""What one flip can do to a finished circuit, for `check`, `harden` and `repair`.

Words that are used throughout:

the whole   all of the circuit that is checked, as against a part of it
part        some flip-flops and their logic. It is *closed* if it reads no other flip-flop
window      a part that is not closed, with all that it reads from the rest cut into free inputs
subject     a circuit, with the flip-flops that may flip in it and the targets that are asked about
target      something that a flip may reach: a wrong output, a missed alarm, a failed assertion
stays_out   the flip-flops that keep a state illegal
home        a legal state of a part, to which the inputs can always steer that part
fence       a condition that holds only in illegal states, though not in all of them
orphan      a state that no other leads to, which is illegal unless it is a start state
confined    of a flip: the flip-flops that it can make wrong never influence a target
narrowed    of a subject: cut down to the cone of influence of some assertions
news        what a method has found; the *ledger* adds it all up
"""
