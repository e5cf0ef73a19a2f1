# Sharp IR sensors on a 5 V Arduino: a reading is volts * 1023 / 5.
# The voltages are from the tables of the SharpIR library and of Webots, not from Sharp.
# Mount each so that nothing can come nearer than its least range, where its reading is false.
map: workshop-map.yaml
robot: {wheel_diameter: 65 mm, track: 200 mm, ticks_per_rev: 1920}
arduino: {port: /dev/ttyACM0}
range_sensors:
  - mount: {x: 0, y: 0, yaw: 0 deg}          # GP2Y0A21, 10 to 80 cm
    sigma: 15 mm
    curve: [[532, 0.10], [338, 0.15], [284, 0.20], [235, 0.25], [201, 0.30], [153, 0.40],
            [125, 0.50], [113, 0.60], [98, 0.70], [86, 0.80]]
  - mount: {x: 0, y: 60 mm, yaw: 90 deg}     # GP2Y0A41, 4 to 30 cm
    sigma: 5 mm
    curve: [[557, 0.04], [477, 0.05], [411, 0.06], [317, 0.08], [256, 0.10], [213, 0.12],
            [168, 0.16], [135, 0.20], [108, 0.25], [86, 0.30]]
filter:
  initial_pose: {x: 0.4, y: 0.4, theta: 0}
