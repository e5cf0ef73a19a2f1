description: Moreira's arena, a full turn with slip and a burst of 1.3 rad in 0.3 s
extends: arena
duration: 10
route: {start: {x: 0, y: 0, theta: 0}, waypoints: [], turn: 0.7}
incidents:
  - {kind: slip, at: 4, for: 0.3, wheels: [-0.433, 0.433]}
  - {kind: slip, at: 3, for: 4, wheels: [-0.02, 0.02]}
