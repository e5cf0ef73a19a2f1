description: The hall with one wheel that drives and steers
extends: hall
config:
  robot: {drive: tricycle, wheelbase: 0.3, steering_ticks_per_rev: 4096}
