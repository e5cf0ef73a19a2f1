description: The hall, where the robot is carried 4 m and turned
extends: hall
duration: 15
incidents:
  - {kind: carry, at: 6, for: 2, to: {x: 3.3, y: 4.5, theta: 2.5}}
