description: The four slips, with a gyro that is 0.015 rad/s and 2 % off
extends: hall-slips
gyro: {bias: 0.015, scale: 1.02}
