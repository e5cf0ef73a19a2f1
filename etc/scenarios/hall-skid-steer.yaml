description: The hall on four wheels that turn as if the track were 1.9 times as wide
extends: hall
config:
  robot: {drive: skid-steer, counts: 4}
faults: {track: 0.9, wheel_size: [0.01, -0.01, 0.005, 0]}
