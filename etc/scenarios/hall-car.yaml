description: The hall as a car with a steering sensor
extends: hall
config:
  robot: {drive: ackermann, wheelbase: 0.26, steering_ticks_per_rev: 4096}
