/* Ties each part of a view to the odometry of its own moment. */
#pragma once

#include "motion/odometry.h"
#include "sense/view.h"

/* `origin` is the odometry's pose at `view_time`. */
struct moment moment_at(const struct odometry *odometry, double view_time, struct pose origin,
                        double t);

/* Fills in every feature's moments, as seen from the time `t`. */
void deskew_view(struct view *view, const struct odometry *odometry, double t);

/* Moves the view to the odometry's clock, which is `delay` seconds later than its source's. */
void delay_view(struct view *view, double delay);

/* A point of a feature's sensor frame, in the frame that the robot had at the view's time. */
struct point deskew_point(const struct feature *feature, int end, struct point point);
