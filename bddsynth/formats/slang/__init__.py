"""What slang's typed tree says of a design, before Yosys turns it into logic.

It gives the declarations that RTLIL forgets, and shows where a front end would misread the text.
"""
