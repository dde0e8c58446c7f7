# The configuration of the controller that compose.yaml starts. Edits apply while it runs.
channels:
  - { group: 239.0.0.0/8, rate: 6Mbps }
