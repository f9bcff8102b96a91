# Our own assessment. Home Assistant does not grade custom integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: done
    comment: |
      The boards cannot push, and a wall button needs a read every 50 ms. The
      interval is an option, since boards share a slow line. States are written
      only on a change.
  brands:
    status: done
    comment: The icon ships in brand/, as it does for custom integrations.
  common-modules: done
  config-flow: done
  config-flow-test-coverage: done
  dependency-transparency: done
  docs-actions: done
  docs-conditions:
    status: exempt
    comment: The integration has no conditions of its own.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers:
    status: exempt
    comment: The integration has no triggers of its own.
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup:
    status: done
    comment: |
      Set-up is retried until the port or socket opens. A silent board is only
      unavailable, so that it cannot hold up the others.
  unique-config-entry: done

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable: done
  integration-owner:
    status: todo
    comment: The manifest names no code owner until the project has a public home.
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow:
    status: exempt
    comment: The boards have no authentication.
  test-coverage:
    status: done
    comment: scripts/test demands 95% of the integration as a whole, not of each module.

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: exempt
    comment: |
      A serial line announces nothing, and an adapter's USB id says nothing of
      what is behind it. The manuals describe no discovery for Ethernet boards.
      The flow scans the port or endpoint that the user chooses.
  discovery-update-info:
    status: exempt
    comment: There is no discovery.
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices:
    status: done
    comment: None of the listed boards has been tried on hardware, as the docs say.
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: exempt
    comment: |
      A new board shows only to a scan, which takes the line for a minute or
      more. The user starts one, and each board becomes a subentry.
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: done
    comment: |
      A silent board may only be switched off, so the user deletes its subentry.
      A channel's device goes when its role does.

  # Platinum
  async-dependency: done
  inject-websession:
    status: exempt
    comment: Nothing here uses HTTP.
  strict-typing: done
