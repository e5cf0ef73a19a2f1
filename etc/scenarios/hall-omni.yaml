description: The hall on three omni wheels, turning while it goes
extends: hall
config:
  robot: {drive: omni, track: 0.3}
faults: {wheel_size: [0.01, -0.01, 0.01], wheel_noise: 0.005}
