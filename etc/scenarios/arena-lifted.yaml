description: Moreira's arena, the robot lifted while its wheels turn at ±0.1 m/s
extends: arena
config: {filter: {gate: 5 cm}}   # for standard and last-fused alike; robust has no such gate
duration: 10
route: {start: {x: 0, y: 0, theta: 0}, waypoints: []}
incidents:
  - {kind: slip, at: 2, for: 5, wheels: [-0.1, 0.1]}
