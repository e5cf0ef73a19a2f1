description: The hall with no initial pose, driving from the first moment
extends: hall
duration: 10
knows_start: false
route: {wait: 0}
