description: The hall with four slips of up to 0.9 m/s, each 0.4 to 2 s long
extends: hall
random_slips: 4
