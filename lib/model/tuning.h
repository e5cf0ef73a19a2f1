/* Every figure that tunes the filter and its measurement models, with its unit and its reason.
 * Each has one job. A gain is the weight of the newest value in a running mean.
 * A log ratio is the natural logarithm of a ratio of likelihoods, or of odds. Sigmas are one
 * standard deviation. The sizes of arrays are not tuning, and stand beside their arrays. */
#pragma once

/* clang-format off */

/* A robot before it has moved. */
#define ALL_WHEELS_SIGMA       0.015  /* of the scale that the wheels share: tyres and load */
#define EACH_WHEEL_SIGMA       0.012  /* of each wheel's own */
#define GEOMETRY_SIGMA         0.03   /* of the track, and rad of steering and of crab: a ruler's work */
#define LARGEST_ERROR          0.25   /* of any of those; beyond it, something else is wrong */
#define PLACED_SIGMA           0.1    /* m and rad: how well a person puts a robot down */
#define PLACED_WITH_CARE       0.01   /* m, and three times that in rad: what range sensors alone need */
#define REVISED_SHARE          0.3    /* of those sigmas, that a revised map adds to the pose */
#define STANDING_STILL         0.01   /* m and rad of odometry, below which it has not moved */
#define SPIN_UP_TIME           1.5    /* s until a lidar has sent its first scan */

/* Sources, and what is assumed of one before it has reported. */
#define LINK_DELAY_SIGMA       0.016  /* s: what a USB adapter adds */
#define STAMP_DELAY_SIGMA      0.04   /* s: what another program's time stamps leave out */
#define OUTSIDE_DELAY_SIGMA    0.1    /* s: the same for a camera or a radio */
#define LONGEST_DELAY          0.25   /* s either way: a camera's engine, or a busy constellation */
#define RANGE_SCALE_SIGMA      0.02   /* a cheap lidar's data sheet */
#define RADIO_SCALE_SIGMA      0.04   /* the same for ranges from a camera or a radio */
#define RANGE_OFFSET_SIGMA     0.005  /* m */
#define RANGE_DEPTH_SIGMA      0.5    /* a camera gives either the range (0) or the depth (1) */
#define NOISE_SETTLING_VIEWS   10     /* after which its noise is known well enough to judge slips by */
#define SOURCE_GAIN            0.2    /* for its noise, its resolution, its outliers and its usual matches */
#define FIT_GAIN               0.05   /* for the share of its views or its points that fit */
#define SOURCE_TIMEOUT         3.0    /* s without a view, after which it no longer counts */
#define PRIMARY_TIMEOUT        0.6    /* s: the same, after which another source becomes the primary */

/* Time. */
#define FAST_ODOMETRY          0.075  /* s between readings: a scan waits for odometry that comes faster */
#define ODOMETRY_SLACK         0.05   /* s by which a scan may be ahead of the odometry without waiting */
#define SLOWEST_FLOW           0.25   /* s between readings: poses are served in step with faster odometry */
#define WHEELS_RETURN          0.3    /* s after a view without wheels, from which the served pose follows them again */
#define DELAY_SHOWS_FOR        1.0    /* s after a change of speed, in which views tell of the delay */
#define DELAY_OBSERVABLE       0.1    /* the least observability of a pose that the delay profile takes */
#define SHORTEST_SPAN          0.09   /* s between two poses of that profile */
#define LONGEST_SPAN           1.0    /* s: the same, at most */
#define SPAN_SIGMA             0.005  /* m and rad by which the motion over a span is off in any case */
#define SLIPPED_SPAN_CHANCE    0.05   /* that a span fits no delay */
#define CLEAR_DELAY            8.0    /* log ratio by which another delay must be likelier to be taken */
#define LARGEST_DELAY_COST     20.0   /* log ratio against a delay, at most, so that one that changes is found again */
#define FOUND_DELAY_SIGMA      0.016  /* s: how well the profile tells a delay */

/* How robots move. */
#define ACCELERATION           1.0    /* m/s^2: sigma in ordinary driving */
#define TURN_PER_METRE         3.5    /* rad/m: gives each figure for turning from that for driving */
#define SIDEWAYS_SHARE         0.3    /* of those figures, for a robot not built to go sideways */
#define UNKNOWN_SPEED          0.6    /* m/s: sigma of a speed that nothing tells, or of a slip */
#define STEADY_ACCELERATION    0.1    /* m/s after a second, for a robot that keeps its speed */
#define LONGEST_EXTRAPOLATION  0.5    /* s for which a speed holds with nothing to confirm it */
#define LONGEST_GUESS          0.02   /* s^2: times an acceleration, the most that odometry is guessed */
#define SCRUB                  0.003  /* m after a radian: a turning robot does not stay on its spot */
#define CREEP                  0.0003 /* m and rad after a second, even at rest */
#define WEAR                   0.001  /* of each wheel's scale after a metre: load and floor change */
#define WARM_UP                5e-5   /* of a range scale, and s of a delay, after a second */
#define GYRO_MISSES            0.01   /* rad/s that a robot turns beyond its gyro, and after a second */
#define GYRO_LOOKBACK          0.15   /* s back, at which the last rate of a gyro that has failed is read */
#define SHORTEST_VIEW_SPAN     0.05   /* s over which the noise of the wheels is spread, even for an instant view */
#define SKID_TURN              (-0.3) /* the usual error of a skid-steer's turns; two sigmas reach from 1 to 2.2 tracks */
#define SKIDDING               4.0    /* how many times more such a robot scrubs */
#define FLOOR_CHANGE           0.03   /* of that error, after a radian */
#define STEERING_CHANGE        0.35   /* of the tangent of a steering angle that nothing counts, after a second */
#define FULL_STEERING          1.0    /* the most of that tangent */
#define NEW_PACE               0.05   /* m/s: a change of speed beyond the rounding of ticks */

/* What goes wrong with wheels, as log ratios against it in any one view. */
#define ROUGH_COST             3.0    /* they are far noisier than was thought */
#define ROUGH_FACTOR           25.0   /* on their variance then */
#define SLIP_COST              8.0    /* a slip begins */
#define SLIP_GOES_ON_COST      1.0    /* a slip lasts */
#define BENT_SCAN              0.06   /* rad: what a slip that begins within a scan leaves after de-skewing */
#define CARRY_COST             9.0    /* the robot was carried off */
#define USUAL_SKID             0.05   /* m for a radian: no slip, for a drive that scrubs or guesses its steering */
#define CLEAR_SLIP             0.04   /* m or rad: less is not worth telling the user */
#define CARRIED_WAY            1.0    /* m beyond the way of its wheels, from which a robot counts as carried */
#define SLIP_ENDED             0.002  /* m: a gyro's mismatch below this ends a slip */
#define SLIP_UNNOTICED         0.15   /* s for which wheels may have slipped before a view shows it */
#define SURPRISING_JUMP        15.89  /* chi-square of a correction, from which slips are tried: one in a thousand */
#define SLIP_MATCH_SHARE       0.5    /* of the usual matches: with fewer, slips are tried too */
#define SPIN_MATCH_SHARE       0.8    /* the same for fast spins, after the other slips */
#define DRIFT_MEMORY           0.8    /* of the sum of the corrections, that is kept from view to view */
#define DRIFT_EVIDENCE         3.0    /* for a slip, from corrections that keep going one way */
#define SETTLING_VIEWS         4      /* before which a slip also voids what was learned of the map */

/* What the world holds beside the map. */
#define CLUTTER                0.3    /* things like a beacon in a square metre, unless a view shows more */
#define MARKED_CLUTTER         0.03   /* the same for reflectors, and for what another detector reports */
#define LONE_CLUTTER           0.5    /* stray readings in a metre of range, or a radian of bearing */
#define NEAREST_CLUTTER        0.3    /* m: a nearer sighting is no less likely to be clutter */
#define CLUTTER_RADIUS         3.0    /* m within which a lidar would not miss such a thing */
#define SURFACE_DEPTH          3.0    /* m over which surfaces that are not in the map are spread */
#define SURFACE_GOES_ON        1.0    /* log ratio of each further match on a landmark: clutter is straight too */
#define REPEATED_SHARE         0.3    /* of such a match's error that is new */
#define COVER_RANGE            0.5    /* m: a surface this near covers the lidar, and says nothing of the map */

/* How maps are wrong. */
#define ABSENT_CHANCE          0.05   /* that a sensor sees through the place of a landmark */
#define LEAST_ABSENT_CHANCE    0.01   /* the same for one that has proved itself */
#define HIDDEN                 0.2    /* chance that furniture hides all that is in view of a wall */
#define PRESENCE_GAIN          0.2    /* by which one view moves those chances */
#define STATUS_CHANCE          0.95   /* from which a landmark is called missing or blocked */
#define OUTLIER_CHANCE         0.05   /* that a sighting has the wrong name, or a fix is wild */
#define WRONG_SIZE_CHANCE      0.05   /* that a beacon is far thicker than the map says */
#define FAR_SIDE_CHANCE        0.0025 /* that a wall is seen from a side that it has never shown */
#define INSIDE_MARGIN          0.15   /* m from the middle of the map, beyond which a wall has an outer side */
#define SPREAD_STEP            0.04   /* of the logarithm of the factor on the map's sigmas, for each residual */
#define ROUGH_MAP_SIGMA        0.005  /* m that the served pose is off, for each unit of that factor above 1 */
#define SLOT_VARIANCE_GAIN     (1.0/300) /* by which a landmark's variance follows a map that turns out finer */
#define DISPLACED              0.15   /* m: the most that a tape measure is misread by */
#define FARTHEST_MOVE          1.0    /* m: a beacon that went further is missing */
#define VIEWS_TO_AGREE         10     /* on a landmark's place or size: passers-by do not stay so long */
#define MAP_MEMORY             60.0   /* m driven: a landmark's error depends a little on the point of view */
#define MEDIAN_CHI_SQUARE      0.455  /* of one degree of freedom */

/* Grids. */
#define POINT_SPACING          0.06   /* m: returns nearer to each other are one point */
#define CELL_SIGMA             0.55   /* cells: where in one a surface lies, and how ragged mappers draw it */
#define DRAWN_SIGMA            0.35   /* cells: the same in a growing map, whose surfaces are finer than its cells */
#define FIRM_OBSERVABILITY     4.0    /* the evidence in the weakest direction with which a change of speed shows at once */
#define SURFACE_BIAS_SIGMA     0.5    /* cells: by which all surfaces lie behind the faces drawn, or before */
#define GRID_SIGMA             0.15   /* cells: the error that all points of a view share; far more if rough */
#define GRID_MEMORY            3.0    /* m driven, after which other cells are in view */
#define GRID_WARP              1.2    /* of its scatter, by which it is bent after a metre; it must outgrow the shared error, or the two drift off together */
#define LOSS_SIGMAS            2.5    /* at which a point counts as half on a surface */
#define POINT_SHARE            0.3    /* of a point's error that its neighbours do not share */
#define GRID_ROUGHEST          1.5    /* cells: the most that this is learned to be */
#define GRID_SHARP             0.0125 /* m of scatter, below which a grid can tell a lidar's bias */
#define GRID_ODOMETRY          3.0    /* the least factor on the odometry's variance: its errors hide in a grid's */
#define USUAL_FIT              0.7    /* of a scan that lies on a grid, until it has shown otherwise */
#define POINT_FITS             0.2    /* log ratio of a point on a surface: 65 % against 30 %, four erring together */
#define POINT_PASSES           0.4    /* against it, of one behind a surface: 5 % against 25 % */
#define SCATTER_GAIN           0.2    /* for the scatter of points about the surfaces */
#define POOR_FIT_SHARE         0.8    /* of the usual fit: less is poor */
#define CHANCE_POINTS          0.2    /* of a scan that lies on some surface at any pose */
#define LARGEST_DISCOUNT       400.0  /* by which the information along a corridor may be divided */
#define BEAM_ANGLE_SIGMA       0.0015 /* rad: the noise of a beam's direction */
#define REPEAT_WAY             0.01   /* m or rad of odometry, after which a scan cannot rightly repeat */
#define SURELY_MOVING          0.1    /* m/s and rad/s: the same without odometry */
#define FROZEN_SCANS           3      /* such repeats in a row, after which the lidar is called frozen */
#define LEG_WAY                0.5    /* m over which the direction of travel is compared with the wheels' */
#define LEG_TURN               0.25   /* rad: a leg that turns more is not compared */
#define LEG_MISMATCH           0.125  /* m between its length by the scans and by the wheels: more is a slip */
#define KNOCKED_LEGS           3      /* in a row that must agree on an angle */
#define KNOCK_ANGLE            0.08   /* rad between them, from which the lidar is called knocked */
#define BACK_FACE_SINE         0.15   /* a surface that faces away from the beam by more is the far face of a wall */

/* The pieces of a grid. */
#define PIECE_SIZE             0.6    /* m: less than a pallet's side, so that most pieces are of one thing */
#define SHIFT_SIGMA            0.15   /* m by which a piece that is not in its place is off */
#define SHIFTED_SHARE          0.06   /* of such a point's error that is new: the next scans have the same */
#define PIECE_SIGMA            0.25   /* cells by which a piece that is in its place may be off, beside the scatter */
#define WALL_LENGTH            2.4    /* m: a straight surface so long is part of the building, more often than not */
#define LARGEST_SHIFT          0.3    /* m: a surface that is further from its place is another one */
#define USUALLY_STAYS          0.8    /* the share of pieces in their place, until the robot has seen otherwise */
#define MOST_STAYS             0.97   /* the most that this is learned to be */
#define DISTRUST               3.0    /* the power by which all pieces of a kind lose weight as that share falls */
#define WALLS_STAY             0.5    /* the least, for walls */
#define OBJECTS_STAY           0.03   /* the least, for the rest */
#define STAYS_GAIN             0.05   /* for those shares */
#define FEW_PIECES             3.0    /* a view that has so many of a kind counts half in that kind's share */
#define SEVERAL_PIECES         1.5    /* observability from which more than one piece holds the weakest direction */
#define PIECE_GAIN             0.2    /* for a piece's offset */
#define THROUGH_POINTS         5      /* that pass one piece, beyond which further ones count for nothing */
#define CHANGED_GAIN           0.02   /* for the share of the surroundings that has changed */
#define USUAL_CLUTTER          0.1    /* of the surroundings that differs even from a fresh map */
#define CHANGED_SIGMA          0.15   /* m that the served pose is off, for each unit of the changed share beyond that */
#define WIDELY_CHANGED         0.3    /* changed share from which shifted pieces pull with their full weight */
#define ANCHORING_SHARE        0.6    /* of a scan that must lie on reliable pieces, for the local map to be skipped */

/* The local map. */
#define USUAL_RANGE            3.0    /* m: gives a sigma of a heading from that of a position */
#define KEYFRAME_WAY           0.25   /* m from one keyframe to the next */
#define KEYFRAME_TURN          0.3    /* rad: the same */
#define KEYFRAME_TIME          1.0    /* s: the same */
#define NEW_GROUND_STEP        0.3    /* of that way or turn, where the local map has little of the scan */
#define IDLE_KEYFRAMES         2      /* in a row at rest, at most, so that standing does not empty the local map */
#define YOUNG_KEYFRAMES        3      /* with fewer, the local map uses surfaces that it has seen only once */
#define KEYFRAME_SIGMA         0.0003 /* m by which a keyframe is off in the local map, after it was aligned with it */
#define SURVEY_KEYFRAME_SIGMA  0.002  /* m: the same in a survey, where no warp is added and loops must be able to bend the path */
#define LOOSE_KEYFRAME_SIGMA   0.01   /* m: the same, where the reference map has placed it */
#define FEWEST_RETURNS         12     /* of a scan that shows anything */
#define SHORTEST_BLINDNESS     1.0    /* s without such a scan, in which the robot may have moved unseen */
#define BLIND_INTERVALS        3.0    /* the same, in the usual intervals of a slow lidar */
#define CLASH_WIDTH            0.02   /* rad around a point of the last keyframe, in which all beams must pass it */
#define CLASHING_SHARE         0.2    /* of those points: a scan that passes more cannot be of the same place */
#define FEWEST_COVERED         12     /* points that this is a share of, so that a few cannot make a clash */
#define ADRIFT_SHARE           0.5    /* of the usual fit: in a slip, a scan with less clashes too */
#define LEAP                   0.7    /* m or rad from the wheels within one scan: that is left to a grid in which the robot is `tracking` */
#define CLASHES_TO_BREAK       2      /* such scans in a row, after which the local map begins anew */

/* Placing the local map in a grid. Scores are shares of the samples. A lead is the difference of
 * two scores, in units of its noise; see lead_of(). */
#define SAMPLE_SPACING         0.2    /* m */
#define SAMPLE_RADIUS          16.0   /* m around the robot */
#define SAMPLE_KEYFRAMES       3      /* that must have seen a sample */
#define PLACING_TOLERANCE      0.05   /* m from a surface, at which a sample counts as half on it */
#define PLACING_BEND           0.004  /* more, for each metre from the robot */
#define PLACING_DAMPING        2.0    /* samples that hold the pose in each step of a fit, as along a corridor */
#define PLACING_SIGMA          0.05   /* m: the error of a pose that is found */
#define PLACED_IN_A_SLICE      6      /* proposals that are fitted and scored */
#define BLOCKED_SHARE          0.5    /* that a sample on a surface counts, if its beam went through another */
#define SAME_PLACE_WAY         0.4    /* m within which two poses are one answer */
#define SAME_PLACE_CELLS       8.0    /* the same in a coarse grid */
#define NEARBY_WAY             1.0    /* m within which a better place corrects a held pose, rather than refuting it */
#define SAME_PLACE_TURN        0.15   /* rad: the same */
#define LEAST_MISFIT           0.05   /* of the samples that may not fit even in a fresh map */
#define DOOR_SAMPLES           6.0    /* more that may not fit in any case: a door that stands open */
#define FEWEST_ON              8.0    /* samples on surfaces that say anything */
#define FEWEST_THROUGH         8.0    /* the same for samples behind surfaces */
#define PLAUSIBLE_SCORE        0.15   /* of the samples on known ground: a much changed place scores more */
#define CONTRADICTING_SHARE    1.0    /* of the samples near surfaces: more behind surfaces refute a pose */
#define CONVINCING_SCORE       0.35   /* that a place needs to be found: above what clutter gives by chance */
#define CONVINCING_THROUGH     0.25   /* of the samples near surfaces that may lie behind one, for that */
#define PLACED_OBSERVABILITY   3.0    /* samples that must face the weakest direction, for that */
#define REFUTING_LEAD          2.0    /* of a rival over a held pose, that refutes it */
#define DOUBTING_LEAD          1.0    /* of a rival, from which a claim does not pass */
#define FINDING_LEAD           1.8    /* over all rivals, that finds a place: in wrong maps, leads reach 1.5 */
#define CORRECTING_LEAD        1.5    /* over a held pose whose scans fit poorly, that moves it to a place nearby */
#define OVERRULING_LEAD        2.0    /* the same, where its scans fit well */
#define REPLACING_LEAD         1.8    /* over the pose that is served in a tie, for another to be served */
#define TIE_COST               0.4    /* on the finding lead, for each factor of e in the metres driven in a tie */
#define LED_OFF_SHARE          0.4    /* of a scan on reliable pieces, below which it fits poorly */
#define GOOD_SCORE             0.6    /* below which a held pose is also checked against the whole grid */
#define GLOBAL_MARGIN          8.0    /* samples by which it must fall short of that */
#define UNKNOWN_CREDIT         0.6    /* that the served pose gets for each sample on unmapped ground */
#define LARGEST_BEND           1.5    /* factor by which single scans may fit a bent grid better than the local map */
#define CHECK_RADIUS           4.0    /* m around a held pose that are searched otherwise: the next aisle */
#define CHECK_TURN             0.05   /* rad: the same */
#define CHECK_WAY              1.0    /* m from one check to the next */
#define CHECK_TIME             2.0    /* s: the same */
#define ANCHORED_CHECK_WAY     4.0    /* m: the same, while each scan fits well */
#define GLOBAL_WAY             8.0    /* m between two checks against the whole grid; it doubles each time */
#define LONGEST_GLOBAL_WAY     64.0   /* m: the most that it grows to */
#define SEARCH_WAY             0.4    /* m from one round to the next, without a pose */
#define SEARCH_TIME            1.0    /* s: the same */
#define SEARCH_PAUSE           2.0    /* times the length of a round, from its start to that of the next */
#define FIRST_SLICES           2.0    /* of a round, that are done at once */

/* What sensors can tell. */
#define DEPTH_MARGIN           0.06   /* m by which a beam must pass a landmark to have missed it */
#define RANGE_TOLERANCE        0.035  /* of a range: the most that a cheap lidar is off */
#define FARTHEST_CHECK         8.0    /* m: beyond it, a beacon fits between two beams */
#define FARTHEST_BEARING       16.0   /* m: the farthest beacon that a bearing alone may be of */
#define NEAREST_SIGHTING       0.01   /* m: nearer, a bearing has no meaning */
#define SHORTEST_STRETCH       0.01   /* m: a shorter one is no less likely to be clutter */
#define LARGEST_OVERSHOOT      0.25   /* of its range, by which a point is moved onto its wall for the derivatives */
#define PARALLEL_SINE          0.3    /* of the angle by which a short stretch may be off its wall */
#define WALL_END               0.03   /* m from a wall's end, within which a beam may or may not meet it */
#define RAY_CONE               0.1    /* rad: a range sensor's width; where in it one measures is a fifth of that */
#define RAY_GRAZING            0.5    /* cosine of its steepest usable incidence */
#define RAY_LEVER              0.5    /* m over which the error of a surfel's direction acts on a reading */
#define SHARED_NOISE           0.5    /* of a sensor's noise repeats from view to view, and never averages out */
#define MOUNT_SIGMA            0.0015 /* m: what no driving reveals of a mount */
#define MOUNT_YAW_SIGMA        0.003  /* rad: the same */
#define TIMING_SIGMA           0.002  /* s between the earliest source and the host's clock */

/* Learning a noise: a Kalman filter on the logarithm of its variance. */
#define NOISE_PRIOR            1.5    /* sigma of that logarithm: a default may be far off */
#define NOISE_MEMORY           300.0  /* measured numbers after which old ones fade */
#define ODOMETRY_MEMORY        10.0   /* the same for the odometry: floors change */
#define SMOOTHEST              0.25   /* the least factor on the odometry's variance: the next metre may differ */
#define MOST_REPEATED          0.7    /* correlation of errors from view to view that is allowed for */
#define CLEARLY_REPEATED       0.3    /* from that correlation on, a noise is never taken to be below the stated one */
#define ODOMETRY_NOISE_FALL    0.9    /* the least factor on the odometry's variance from one view, which may be lucky */
#define LARGEST_SURPRISE       7.0    /* chi-square: more counts no more, so one outlier is no noise */
#define NOISE_RANGE            400.0  /* the factor by which a variance may differ from the stated one */

/* Association. */
#define GATE_SIGMAS            3.3    /* one right match in a thousand lies beyond */
#define WIDEST_GATE            3.0    /* m: more uncertainty than this is a job for the search */
#define LINEAR_STEP            0.01   /* m or rad: a smaller correction leaves a negligible second order */
#define CANDIDATE_MARGIN       0.06   /* m beyond the gate, within which landmarks are still tried */
#define WIDE_PRIOR             0.033  /* m: with more uncertainty, the order of the first matches matters */
#define CREDIBLE_VIEW          3.0    /* log ratio that the matches of one view need against chance */
#define OUTVOTING_ODDS         6.0    /* the same for beacons that are to outvote a grid */

/* The sequential test, in log ratios. */
#define ELSEWHERE              0.5    /* m: how far off "somewhere else" is; in rad, half of that */
#define ALLOWANCE              3.5    /* against a confirmed pose that one wrong landmark may give */
#define OBSERVABLE             1.0    /* the observability from which a view tells the whole pose */
#define SLIGHT_DOUBT           1.0    /* against a pose: less is what any view may give */
#define STRONGEST_VIEW         6.0    /* the most that one view gives against a pose, so that it takes two to lose it */
#define WARNING_LEVEL          4.0    /* summed against a pose, at which it is no longer `tracking` */
#define LOSING_LEVEL           10.0   /* at which it is `lost` */
#define LOSING_SIGMA           1.0    /* m and rad that the served covariance has gained by then */
#define UNBOUNDED_SIGMA        0.5    /* m: a pose that is this uncertain in one direction is not `tracking` */
#define UNBOUNDED_RATIO        4.0    /* unless its best direction is within this factor, as with a coarse fix */
#define REPEAT_TIME            0.15   /* s: views that come quicker than this share their errors */
#define SHORTEST_TRUST         0.6    /* s for which a confirmation holds */
#define LONGEST_TRUST          3.0    /* s: the same for the slowest source */
#define TRUSTED_INTERVALS      2.5    /* between those, it holds for so many of the usual intervals */
#define INTERVAL_GAIN          0.2    /* for that interval */
#define STAMPED_VIEW_LIFE      0.5    /* s after its stamp, up to which a late view counts as fresh */
#define ARRIVED_VIEW_LIFE      0.15   /* s: the same for a view from a port */
#define SUPPORT_TIME           0.6    /* s for which one source's confirmation offsets another's evidence */

/* The search. */
#define CREDIBLE_ODDS          6.0    /* log ratio for a pose against a chance fit: 400 to 1 */
#define CLEAR_LEAD             4.0    /* log ratio of one pose over another */
#define VIEWS_TO_DECIDE        3      /* a passer-by fits once */
#define SAME_POSE              0.15   /* m and rad */
#define PLAUSIBLE_ODDS         3.0    /* log ratio against a hypothesis, up to which it is still followed */
#define HYPOTHESIS_ENDS        8.0    /* summed against one, at which it is dropped */
#define CREDIBLE_HEADING       0.25   /* rad: the largest sigma of a heading that is found */
#define CARRIED_FAR_CHANCE     0.05   /* that a mishap has put the robot anywhere, rather than nearby */
#define ODDS_GAIN              0.2    /* for what a hypothesis's views say beside their matches */
#define SHORTFALL_GAIN         0.3    /* for its shortfall against the best hypothesis */
#define SHORTFALL_MEMORY       0.9    /* of the summed shortfall from identified features, kept from view to view */
#define ROUND_TIME             0.6    /* s after which new poses are proposed, though the last are not yet judged */
#define TIED_ROUND_TIME        1.0    /* s between rounds during a tie */
#define TIE_LASTS              3.0    /* s after the last view that showed it, since passers-by hide landmarks */
#define NEW_DRAW_WAY           0.3    /* m driven, after which a round is a new chance for a wrong fit */
#define BLIND_DRAW             0.1    /* of such a chance that each round is, without odometry */
#define TIED_SCORE             0.3    /* keypoints by which two proposals may differ and be as good */
#define PROPOSAL_SIGMA         0.05   /* m and rad: the least error of a proposal */
#define SHORTEST_BASE          0.15   /* m between two sightings that fix a heading */
#define ODD_SIGHTING_RANK      3.0    /* m: a sighting of one beam or of the wrong size counts as this much further away */
#define RESECTION_PERIOD       0.3    /* s between two resections */
#define RESECTION_MISFIT       7.0    /* mean chi-square, beyond which one is dropped */
#define RESECTION_SPEED_SIGMA  0.03   /* m/s and rad/s by which the odometry is off between its features */
#define BUFFER_TIME            3.0    /* s for which an identified feature serves it */
#define WORTH_TESTING          0.7    /* of the best score: a proposal with less is dropped unseen */
#define LEAST_FIT              0.3    /* of a scan that must lie on a grid, for a pose to be proposed */
#define RIVAL_FIT              0.85   /* of the best score in a grid, for a pose to be its rival */
#define CONVINCING_KEYPOINTS   5.0    /* that fit one proposal, and so end the round */
#define SLICE_PERIOD           0.008  /* s for each slice of work, so that a search leaves a Pi time to spare */
#define WORK_SLICE             20000  /* look-ups in the map: a few milliseconds on a Pi */

/* clang-format on */
