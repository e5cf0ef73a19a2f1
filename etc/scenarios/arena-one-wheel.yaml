description: Moreira's arena, a straight line while one wheel counts 0.1 m/s too much
extends: arena
config: {filter: {gate: 5 cm}}   # for standard and last-fused alike; robust has no such gate
duration: 10
route: {start: {x: -0.45, y: 0, theta: 0}, waypoints: [[0.45, 0]]}
incidents:
  - {kind: slip, at: 3, for: 4, wheels: [0, 0.1]}
