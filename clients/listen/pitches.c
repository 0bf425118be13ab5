#include "clients/listen/plan.h"

#include <math.h>

void plan_find_pitches(struct plan *plan)
{
    for (struct pair *pair = plan->pairs; pair < plan->pairs + plan->pair_count; pair++) {
        if (isnan(pair->pitch_cents))
            pair->pitch_cents = 1200 * log2(plan->stimuli[pair->first].pitch_hz /
                                            plan->stimuli[pair->second].pitch_hz);
        pair->pitch_cents = pair->different ? fabs(pair->pitch_cents) : 0;
    }
}
