/* Fits a survey's findings into an old map, if there is one, and gives each a name. */
#pragma once

#include "slam/survey.h"

/* Shifts and turns the graph so that the beacons that both have coincide. */
bool move_into_old_frame(struct survey *survey, struct error *error);

/* Fills in the survey's result and its changes. */
void join_maps(struct survey *survey);
