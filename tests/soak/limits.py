"""All that the checker allows for, in seconds. docs/development/soak.md lists each."""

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
# A write has been read back after this time, on a clean line.
READ_BACK = 0.3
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
# An "off" of ours is sent within this time, unless it is tried until it acts.
OFF_LIFE = 30.0
# A follower runs on for at least this long, and waits this long for a silent leader.
SHORTEST_STOP_DELAY = 0.5
SILENT_LEADER = 10.0
# A button tells a long or a double press from a single one within this time.
GESTURE = 0.6
# A normally closed button works a gate or a pulse only if it is released this soon.
LONGEST_PRESS_AT_A_DOOR = 2.0
# With no quiet in between, one input gives a thing so many pulses, or other starts.
MOST_PULSES, MOST_STARTS = 10, 60
QUIET_AFTER_CHATTER = 10.0
# An input that has been on for this long is no button that is being pressed.
INPUT_AT_REST = 2.0
# A direction relay stays closed for this long after a run.
DIRECTION_KEPT = 3.0
# A gate's drive, and an impulse relay, need this much rest between two pulses.
RESTS = {"gate": 0.5, "impulse": 0.2}
# Home Assistant reloads an entry this long after one of its entities was enabled.
RELOAD_AFTER_ENABLING = 30.0
# A board's settings are read within this time of its return.
SETTINGS_READ = 25.0
# A lock's cause that cannot be read is taken to be as it was for this long.
LONGEST_UNKNOWN = 30.0
# A follower's board ends it within its stop delay and this, of its leaders' ends.
AFTER_LEADER = 5.0
# A renewal goes by a read that was sent at most this long before.
RENEWALS_READ = 1.0
# A read may be taken to be older than a write for this long.
SETTLING = 4.0
# The checks that go by state are made this often.
REVIEW_INTERVAL = 0.4
