description: The hall, with the lidar blind for 5 s at 1 m/s
extends: hall
duration: 20
incidents:
  - {kind: blind, at: 10, for: 5}
