"""The boards that are data: a register map each, and the signs that a scan knows."""

from . import eletechsup, juying, others, waveshare, wiren_board

# A scan tries them in this order, so those with a name of their own come early.
PROFILES = {
    **juying.PROFILES,
    **waveshare.PROFILES,
    **wiren_board.PROFILES,
    **eletechsup.PROFILES,
    **others.PROFILES,
}
