# Reckon's config. `reckon-lab doctor` prints one for your robot, and
# /usr/share/doc/reckon/docs/config.md explains every key.
# After a change: reckonctl reload

# map: map.yaml                  # `reckon-lab survey` makes one

# robot:
#   drive: differential
#   wheel_diameter: 65 mm
#   track: 200 mm                # between the wheels' middles
#   ticks_per_rev: 1920          # edges in a turn of the wheel, gears included

# arduino:
#   port: /dev/serial/by-id/usb-Arduino_Uno-if00
#   protocol: reckon

# lidar:
#   port: /dev/ttyUSB0
#   model: ydlidar-x4
#   mount: {x: 40 mm, y: 0, yaw: 0 deg}

filter:
  mode: robust
  # initial_pose: {x: 0, y: 0, theta: 0 deg}   # without it, Reckon searches the map
