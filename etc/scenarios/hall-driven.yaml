description: The hall with a robot that stands until it is sent `drive FORWARD TURN`
extends: hall
duration: 3600
route: {start: {x: 3.2, y: 0.9, theta: 0}, waypoints: []}
config:
  arduino: {passthrough: true}
