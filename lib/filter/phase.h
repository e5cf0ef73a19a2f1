/* The states of the pose, and what leads from one to another. */
#pragma once

#include "filter/interface.h"

/* The states that users see, except that a tie remembers whether there is a lost pose to go back
 * to. */
enum phase {
    PHASE_SEARCHING,
    PHASE_SEARCHING_TIED,
    PHASE_COASTING,
    PHASE_TRACKING,
    PHASE_LOST,
    PHASE_LOST_TIED,
    PHASES,
};

enum cause {
    CAUSE_PLACED,      /* a user gave the pose */
    CAUSE_FORGOTTEN,   /* a user asked for a search */
    CAUSE_CONFIRMED,   /* a view bore the pose out, or a search found one */
    CAUSE_UNCONFIRMED, /* none has for a while, or the evidence against it reached the warning */
    CAUSE_REFUTED,
    CAUSE_TIED, /* in the search */
    CAUSE_UNTIED,
    CAUSES,
};

enum phase next_phase(enum phase phase, enum cause cause);
enum state state_of(enum phase phase);

static inline bool holds_pose(enum phase phase)
{
    return phase == PHASE_COASTING || phase == PHASE_TRACKING;
}
