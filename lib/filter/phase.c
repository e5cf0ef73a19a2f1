#include "filter/phase.h"

#include "base/base.h"

const char *const state_names[] = {"searching", "tracking", "coasting", "ambiguous", "lost", NULL};

#define ANY PHASES

/* Whatever is not listed changes nothing. */
static const struct {
    enum phase from;
    enum cause cause;
    enum phase to;
} transitions[] = {
    {ANY, CAUSE_PLACED, PHASE_COASTING},
    {ANY, CAUSE_FORGOTTEN, PHASE_SEARCHING},
    {ANY, CAUSE_CONFIRMED, PHASE_TRACKING},
    {PHASE_TRACKING, CAUSE_UNCONFIRMED, PHASE_COASTING},
    {PHASE_TRACKING, CAUSE_REFUTED, PHASE_LOST},
    {PHASE_COASTING, CAUSE_REFUTED, PHASE_LOST},
    {PHASE_SEARCHING, CAUSE_TIED, PHASE_SEARCHING_TIED},
    {PHASE_SEARCHING_TIED, CAUSE_UNTIED, PHASE_SEARCHING},
    {PHASE_LOST, CAUSE_TIED, PHASE_LOST_TIED},
    {PHASE_LOST_TIED, CAUSE_UNTIED, PHASE_LOST},
};

enum phase next_phase(enum phase phase, enum cause cause)
{
    for (int i = 0; i < COUNT_OF(transitions); i++)
        if (transitions[i].cause == cause &&
            (transitions[i].from == phase || transitions[i].from == ANY))
            return transitions[i].to;
    return phase;
}

enum state state_of(enum phase phase)
{
    static const enum state states[PHASES] = {
        [PHASE_SEARCHING] = STATE_SEARCHING, [PHASE_SEARCHING_TIED] = STATE_AMBIGUOUS,
        [PHASE_COASTING] = STATE_COASTING,   [PHASE_TRACKING] = STATE_TRACKING,
        [PHASE_LOST] = STATE_LOST,           [PHASE_LOST_TIED] = STATE_AMBIGUOUS,
    };
    return states[phase];
}
