"""All that the checker allows for, in seconds. docs/soak.md lists each."""

# An "on" is sent within this time or never: 4 s, an interlock's pause, and the disk.
COMMAND_LIFE = 4.0
LIFE = COMMAND_LIFE + 1.0
# An action returns within this time, also the last of a flood of "offs".
LONGEST_CALL = 60.0
# From our write to the board: the wire, at the slowest baud rate of the soak.
TRANSIT = 0.1
LATEST_WRITE = 1.0
LONGEST_TIMEOUT = 1.6
# A gateway that queues may hold a write for two of its own timeouts, and repeat it.
GATEWAY_QUEUE = 4.8
GATEWAY_PAUSE = 0.25
ON_GRACE = 5.0
PAUSE = 0.5
# What happens at a board is unknown to us for this long on a clean line, and for this
# long while replies are lost. The age of a gateway's copy comes on top.
UNSEEN = 1.6
UNSEEN_WITH_FAULTS = 4.0
# A write that we decide on just after a read cannot know of a key pressed since.
RACE = 0.5
# We write the end of a board's timer ourselves if reads have not shown it by then.
TIMER_CHECK = 1.4
# A board that ignores a plain write while its timer runs stops this much later.
BLOCKED_STOP = 0.8
# An "off" acts within this time of its last spoiled try, or of the end of an outage.
RETRY = 9.0
# A link is open again, or a board is found again, within this time of its return.
RECOVERY = 6.0
# Behind a gateway that queues, a dead board is probed only this often.
COSTLY_PROBE = 130.0
# A relay is put right within this time of a timer that a newer command overtook.
PUT_RIGHT = 6.0
# Each start and each stop of a motor may put its position out by this much travel.
MOVE_ERROR = 0.04
