/* Every figure that tunes the filter and its measurement models, with its unit and its reason.
 * A log ratio is the natural logarithm of a ratio of likelihoods, or of odds. Sigmas are one
 * standard deviation. The sizes of arrays are not tuning, and stand beside their arrays. */
#pragma once

/* clang-format off */

/* A robot before it has moved. */
#define ALL_WHEELS_SIGMA    0.015  /* of the scale that the wheels share: tyres and load */
#define EACH_WHEEL_SIGMA    0.012  /* of each wheel's own */
#define GEOMETRY_SIGMA      0.03   /* of the track, and rad of steering and of crab: a ruler's work */
#define LARGEST_ERROR       0.25   /* of any of those; beyond it, something else is wrong */
#define PLACED_SIGMA        0.1    /* m and rad: how well a person puts a robot down */
#define PLACED_WITH_CARE    0.01   /* m, and three times that in rad: what range sensors alone need */

/* A source before it has reported. */
#define LINK_DELAY_SIGMA    0.016  /* s: what a USB adapter adds */
#define STAMP_DELAY_SIGMA   0.04   /* s: what another program's time stamps leave out */
#define LONGEST_DELAY       0.25   /* s either way: a camera's engine, or a busy constellation */
#define RANGE_SCALE_SIGMA   0.02   /* a cheap lidar's data sheet; a radio's is twice that */
#define RANGE_OFFSET_SIGMA  0.005  /* m */
#define RANGE_DEPTH_SIGMA   0.5    /* a camera gives either the range (0) or the depth (1) */

/* How robots move. */
#define ACCELERATION        1.0    /* m/s^2: sigma in ordinary driving */
#define TURN_PER_METRE      3.5    /* rad/m: gives each figure for turning from that for driving */
#define SIDEWAYS_SHARE      0.3    /* of those figures, for a robot not built to go sideways */
#define UNKNOWN_SPEED       0.6    /* m/s: sigma of a speed that nothing tells, or of a slip */
#define STEADY_ACCELERATION 0.1    /* m/s after a second, for a robot that keeps its speed */
#define LONGEST_GLIDE       0.5    /* s for which a speed holds with nothing to confirm it */
#define LONGEST_GUESS       0.02   /* s^2: times an acceleration, the most that odometry is guessed */
#define SCRUB               0.003  /* m after a radian: a turning robot does not stay on its spot */
#define CREEP               0.0003 /* m and rad after a second, even at rest */
#define WEAR                0.001  /* of each wheel's scale after a metre: load and floor change */
#define WARM_UP             5e-5   /* of a range scale, and s of a delay, after a second */
#define GYRO_MISSES         0.01   /* rad/s that a robot turns beyond its gyro, and after a second */
#define SKID_TURN           (-0.3) /* the usual error of a skid-steer's turns; two sigmas reach from 1 to 2.2 tracks */
#define SKIDDING            4.0    /* how many times more such a robot scrubs */
#define FLOOR_CHANGE        0.03   /* of that error, after a radian */
#define STEERING_CHANGE     0.35   /* of the tangent of a steering angle that nothing counts, after a second */
#define FULL_STEERING       1.0    /* the most of that tangent */
#define NEW_PACE            0.05   /* m/s: a change of speed beyond the rounding of ticks */

/* What goes wrong with wheels, as log ratios against it in any one view. */
#define ROUGH_COST          3.0    /* they are far noisier than was thought */
#define ROUGH_FACTOR        25.0   /* on their variance then */
#define SLIP_COST           8.0    /* a slip begins */
#define SLIP_GOES_ON_COST   1.0    /* a slip lasts */
#define BENT_SCAN           0.06   /* rad: what a slip that begins within a scan leaves after de-skewing */
#define CARRY_COST          9.0    /* the robot was carried off */
#define USUAL_SKID          0.05   /* m for a radian: no slip, for a drive that scrubs or guesses its steering */
#define CLEAR_SLIP          0.04   /* m or rad: less is not worth telling the user */

/* What the world holds beside the map. */
#define CLUTTER             0.3    /* things like a beacon in a square metre, unless a view shows more */
#define MARKED_CLUTTER      0.03   /* the same for reflectors, and for what another detector reports */
#define LONE_CLUTTER        0.5    /* stray readings in a metre of range, or a radian of bearing */
#define SURFACE_DEPTH       3.0    /* m over which surfaces that are not in the map are spread */
#define SURFACE_GOES_ON     1.0    /* log ratio of each further match on a landmark: clutter is straight too */
#define REPEATED_SHARE      0.3    /* of such a match's error that is new */
#define COVER_RANGE         0.5    /* m: a surface this near covers the lidar, and says nothing of the map */

/* How maps are wrong. */
#define MISTAKEN            0.05   /* chance of a landmark gone, a wrong name, a wrong size or side */
#define LEAST_MISTAKEN      0.01   /* the same for one that has proved itself */
#define HIDDEN              0.2    /* chance that furniture hides all that is in view of a wall */
#define NOTE_RATE           0.2    /* by which one view moves those chances */
#define DISPLACED           0.15   /* m: the most that a tape measure is misread by */
#define FARTHEST_MOVE       1.0    /* m: a beacon that went further is missing */
#define VIEWS_TO_AGREE      10     /* on a landmark's place or size: passers-by do not stay so long */
#define MAP_MEMORY          60.0   /* m driven: a landmark's error depends a little on the point of view */

/* Grids. */
#define POINT_SPACING       0.06   /* m: returns nearer to each other are one point */
#define CELL_SIGMA          0.55   /* cells: where in one a surface lies, and how ragged mappers draw it */
#define DRAWN_SIGMA         0.35   /* cells: the same in a growing map, whose surfaces are finer than its cells */
#define FIRM_OBSERVABILITY        4.0    /* the evidence in the weakest direction with which a change of speed shows at once */
#define SURFACE_BIAS_SIGMA         0.5    /* cells: by which all surfaces lie behind the faces drawn, or before */
#define GRID_SIGMA          0.15   /* cells: the error that all points of a view share; far more if rough */
#define GRID_MEMORY         3.0    /* m driven, after which other cells are in view */
#define LOSS_SIGMAS         2.5    /* at which a point counts as half on a surface */
#define POINT_SHARE         0.3    /* of a point's error that its neighbours do not share */
#define GRID_ROUGHEST       1.5    /* cells: the most that this is learned to be */
#define GRID_SHARP          0.0125 /* m of scatter, below which a grid can tell a lidar's bias */
#define GRID_ODOMETRY       3.0    /* the least factor on the odometry's variance: its errors hide in a grid's */
#define USUAL_FIT           0.7    /* of a scan that lies on a grid, until it has shown otherwise */
#define POINT_FITS          0.2    /* log ratio of a point on a surface: 65 % against 30 %, four erring together */
#define POINT_STRAYS        0.1    /* against the pose, of one that is on none: 30 % against 45 % */
#define POINT_PASSES        0.4    /* against it, of one behind a surface: 5 % against 25 % */

/* What sensors can tell. */
#define DEPTH_MARGIN        0.06   /* m by which a beam must pass a landmark to have missed it */
#define RANGE_TOLERANCE     0.035  /* of a range: the most that a cheap lidar is off */
#define FARTHEST_CHECK      8.0    /* m: beyond it, a beacon fits between two beams */
#define PARALLEL_SINE       0.3    /* of the angle by which a short stretch may be off its wall */
#define WALL_END            0.03   /* m from a wall's end, within which a beam may or may not meet it */
#define RAY_CONE            0.1    /* rad: a range sensor's width; where in it one measures is a fifth of that */
#define RAY_GRAZING         0.5    /* cosine of its steepest usable incidence */
#define SHARED_NOISE        0.5    /* of a sensor's noise repeats from view to view, and never averages out */
#define MOUNT_SIGMA         0.0015 /* m, and twice that in rad: what no driving reveals of a mount */
#define TIMING_SIGMA        0.002  /* s between the earliest source and the host's clock */

/* Learning a noise: a Kalman filter on the logarithm of its variance. */
#define NOISE_PRIOR         1.5    /* sigma of that logarithm: a default may be far off */
#define NOISE_MEMORY        300.0  /* measured numbers after which old ones fade */
#define ODOMETRY_MEMORY     10.0   /* the same for the odometry: floors change */
#define SMOOTHEST           0.25   /* the least factor on the odometry's variance: the next metre may differ */
#define MOST_REPEATED       0.7    /* correlation of errors from view to view that is allowed for */
#define LARGEST_SURPRISE    7.0    /* chi-square: more counts no more, so one outlier is no noise */
#define NOISE_RANGE         400.0  /* the factor by which a variance may differ from the stated one */

/* Association. */
#define GATE_SIGMAS         3.3    /* one right match in a thousand lies beyond */
#define FARTHEST_REACH      3.0    /* m: more uncertainty than this is a job for the search */
#define LINEAR_STEP         0.01   /* m or rad: a smaller correction leaves a negligible second order */

/* The sequential test, in log ratios. */
#define ELSEWHERE           0.5    /* m: how far off "somewhere else" is; in rad, half of that */
#define THIN_OBSERVABILITY        0.25   /* for a pose in its weakest direction: less is one short match */
#define ALLOWANCE           3.5    /* against a confirmed pose that one wrong landmark may give */
#define WARNING_LEVEL       4.0    /* summed against a pose, at which it is no longer `tracking` */
#define LOSING_LEVEL        10.0   /* at which it is `lost`; no one view gives over 0.6 of it */
#define REPEAT_TIME         0.15   /* s: views that come quicker than this share their errors */
#define SHORTEST_TRUST      0.6    /* s for which a confirmation holds */
#define LONGEST_TRUST       3.0    /* s: the same for the slowest source */

/* The search. */
#define CREDIBLE_ODDS       6.0    /* log ratio for a pose against a chance fit: 400 to 1 */
#define CLEAR_LEAD          4.0    /* log ratio of one pose over another, and of one delay over another */
#define VIEWS_TO_DECIDE     3      /* a passer-by fits once */
#define SAME_POSE           0.15   /* m and rad */
#define WORTH_TESTING       0.7    /* of the best score: a proposal with less is dropped unseen */
#define CHANCE_FIT          0.45   /* of a scan that the best of all wrong places in a grid usually fits */
#define LEAST_FIT           0.4    /* of a scan that must lie on a grid, for a pose to be proposed */
#define RIVAL_FIT           0.85   /* of the best score in a grid, for a pose to be its rival */
#define TIED_FIT            0.94   /* the same, for it to be as good: the coarse scores are that noisy */
#define CONVINCING_KEYPOINTS    5.0    /* that fit one proposal, and so end the round */
#define SLICE_PERIOD        0.008  /* s for each slice of work, so that a search leaves a Pi time to spare */
#define WORK_SLICE          20000  /* look-ups in the map: a few milliseconds on a Pi */

/* clang-format on */
