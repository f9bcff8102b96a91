flash_on:
  target:
    entity:
      - integration: relay_io
        domain: [switch, light, valve, button]
      - integration: switch_as_x
  fields: &flash
    duration:
      required: true
      default: 1
      selector:
        number:
          min: 0.1
          max: 3276.7
          step: 0.1
          unit_of_measurement: s
          mode: box

flash_off:
  target: &relays
    entity:
      - integration: relay_io
        domain: [switch, light, valve]
      - integration: switch_as_x
  fields: *flash

set_mode:
  fields:
    device_id: &board
      required: true
      selector:
        device:
          filter:
            integration: relay_io
          # Only a board has this entity: neither its bus nor its channels do.
          entity:
            domain: binary_sensor
            device_class: connectivity
    mode:
      required: true
      example: normal
      selector:
        select:
          translation_key: mode
          custom_value: true
          options:
            - normal
            - follow
            - toggle
            - interlock
            - paired_follow
            - paired_toggle
            - toggle_on_edge
            - momentary
            - pair_interlock
            - latching
            - all_off
            - edge_matrix
    channel:
      selector:
        number:
          min: 1
          max: 8
          mode: box

set_relays:
  fields:
    device_id: *board
    turn_on: &relay_numbers
      example: "[1, 3]"
      selector:
        select:
          multiple: true
          custom_value: true
          options: ["1", "2", "3", "4", "5", "6", "7", "8"]
    turn_off: *relay_numbers
    toggle: *relay_numbers

start_pulse_output:
  target: *relays
  fields:
    high_time: &pulse_time
      required: true
      default: 1
      selector:
        number:
          min: 0.001
          max: 65.535
          step: 0.001
          unit_of_measurement: s
          mode: box
    low_time: *pulse_time

stop_pulse_output:
  target: *relays

set_meter:
  target:
    entity:
      integration: relay_io
      domain: sensor
      device_class: [energy, water, gas]
  fields:
    reading:
      required: true
      example: 12345.6
      selector:
        number:
          min: 0
          step: any
          mode: box

check_board:
  fields:
    device_id: *board
    relay:
      example: 8
      selector:
        number:
          min: 1
          max: 64
          mode: box

export_channels:
  fields:
    config_entry_id: &bus
      required: true
      selector:
        config_entry:
          integration: relay_io

import_channels:
  fields:
    config_entry_id: *bus
    csv:
      required: true
      example: |
        board,channel,name,area,role
        Lights,Relay 1,Hall light,Hall,light
      selector:
        text:
          multiline: true
    dry_run:
      default: false
      selector:
        boolean:
