blueprint:
  name: Wall button toggles a light
  description: >-
    A press of an input with the wall button role toggles lights or switches,
    whichever kinds of press the button tells apart.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    button:
      name: Wall button
      selector:
        entity:
          filter:
            integration: relay_io
            domain: event
    lights:
      name: Lights or switches
      selector:
        target:
          entity:
            domain: [light, switch]

triggers:
  - trigger: event.received
    target:
      entity_id: !input button
    options:
      event_type: [press_start, single_press]
actions:
  - action: homeassistant.toggle
    target: !input lights
mode: queued
