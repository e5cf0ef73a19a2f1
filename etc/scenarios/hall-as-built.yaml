description: The hall with ranges 2 % long and each beacon 1 cm off in the map
extends: hall
map: {error: 0.01}
faults: {range_scale: 1.02}
