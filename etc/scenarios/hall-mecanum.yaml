description: The hall on four mecanum wheels, turning while it goes
extends: hall
config:
  robot: {drive: mecanum, track: 0.25, wheelbase: 0.22}
faults: {wheel_size: [0.01, -0.01, 0.01, -0.01], wheel_noise: 0.005}
