"""The plugins' default level and design, which a run on a machine is free to choose.

They equal 0 and "paper", as the first release promised. Their types tell them from a 0 or a "paper"
that the caller gave.
"""


class OpenLevel(int):
    """A level that nobody named."""


class OpenDesign(str):
    """A design that nobody named."""


OPEN_LEVEL, OPEN_DESIGN = OpenLevel(0), OpenDesign("paper")
