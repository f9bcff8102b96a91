name: A problem, or a report on a board
description: Something does not work, or you can confirm how a real board behaves.
body:
  - type: markdown
    attributes:
      value: >-
        The drivers have only met simulated boards, so a report that a board
        works is as useful as a report that it does not. Each page in
        docs/boards lists what is unconfirmed, and docs/troubleshooting.md
        covers the common faults.
  - type: input
    id: model
    attributes:
      label: The board's model
      description: As it is printed on the board, with its revision or firmware if you know it.
    validations:
      required: true
  - type: input
    id: link
    attributes:
      label: The adapter or gateway
      description: Its model, and what else is on the line.
  - type: textarea
    id: what_happened
    attributes:
      label: What happened
      description: What you did, what you expected, and what the relays and lamps on the board did.
    validations:
      required: true
  - type: textarea
    id: check
    attributes:
      label: The report of the board's check
      description: >-
        In the Relay & I/O panel, choose "Check this board", and at the end
        "Download the report". Drop the file here. It holds no host, key or name.
        If the check cannot run, say why.
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: The diagnostics download
      description: >-
        Go to Settings > Devices & services > Relay & I/O Boards, open the menu
        of the bus, and choose "Download diagnostics" just after the fault. Drop
        the file here. Hosts and keys are redacted, but the names of channels
        and the path of a serial port are not. Needed only for a fault.
  - type: input
    id: versions
    attributes:
      label: Versions of Home Assistant and of this integration
      description: Only if you have no diagnostics download, which holds both.
  - type: textarea
    id: log
    attributes:
      label: Lines about relay_io in the log
      render: text
