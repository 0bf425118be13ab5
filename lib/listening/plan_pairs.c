/* The designs: which sounds of a group are compared, and how often. */
#include "listening/plan.h"

#include "base/memory.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

struct set {
    struct bs_plan *plan;
    size_t members[BS_PLAN_MOST_SOUNDS], count;
};

static struct bs_stimulus *member(const struct set *set, size_t index)
{
    return &set->plan->stimuli[set->members[index]];
}

static bool add(const struct set *set, size_t one, size_t other, struct bs_pair pair,
                struct bs_error *error)
{
    pair.first = set->members[one];
    pair.second = set->members[other];
    pair.group = member(set, 0)->group;
    pair.panel = member(set, 0)->panel;
    pair.pitch_cents = NAN;
    return bs_plan_add_pair(set->plan, pair, error);
}

static size_t repeats_of(const struct bs_plan *plan, size_t given, size_t usual)
{
    return given ? given : plan->design == BS_DESIGN_ABX ? 16 : usual;
}

/* Each with each; and unless in ABX, each with itself. */
static bool pair_all(const struct set *set, struct bs_error *error)
{
    struct bs_pair pair = {.repeats = repeats_of(set->plan, set->plan->repeats, 2)};
    for (size_t i = 0; i < set->count; i++)
        for (size_t j = i + (set->plan->design == BS_DESIGN_ABX); j < set->count; j++)
            if (!add(set, i, j, pair, error))
                return false;
    return true;
}

static bool sort_by_dynamic(struct set *set, struct bs_error *error)
{
    for (size_t i = 1; i < set->count; i++) {
        for (size_t j = i; j && member(set, j - 1)->dynamic >= member(set, j)->dynamic; j--) {
            if (member(set, j - 1)->dynamic == member(set, j)->dynamic)
                return bs_fail(error, BS_BAD_DATA,
                               "%s and %s have the same dynamic; give each series its own group",
                               member(set, j - 1)->name, member(set, j)->name);
            size_t louder = set->members[j - 1];
            set->members[j - 1] = set->members[j];
            set->members[j] = louder;
        }
    }
    return true;
}

/* The leadpipe paper's ranges: d1/d2, d2/d2 and d2/d3 are scored together, then d3 to d5... */
static bool pair_neighbours(struct set *set, struct bs_error *error)
{
    bool abx = set->plan->design == BS_DESIGN_ABX, ok = sort_by_dynamic(set, error);
    for (size_t middle = 1; ok && middle < set->count; middle += 2) {
        size_t last = BS_MIN(middle + 1, set->count - 1);
        char *range = bs_format("%s to %s", member(set, middle - 1)->name, member(set, last)->name);
        struct bs_pair pair = {.label = abx ? NULL : range,
                               .repeats = repeats_of(set->plan, set->plan->dynamic_repeats, 1)};
        ok = add(set, middle - 1, middle, pair, error) &&
             (abx || add(set, middle, middle, pair, error)) &&
             (last == middle || add(set, middle, last, pair, error));
        free(range);
    }
    return ok;
}

/* From its column; or else a word of its name, as in "scale-real". */
static bool has_role(const struct bs_stimulus *stimulus, const char *role)
{
    if (*stimulus->role)
        return strcasecmp(stimulus->role, role) == 0;
    const char *name = stimulus->name;
    for (const char *at = name; (at = strcasestr(at, role)); at++)
        if ((at == name || !isalpha((unsigned char)at[-1])) &&
            !isalpha((unsigned char)at[strlen(role)]))
            return true;
    return false;
}

/* The trumpet paper's three pairs; each further `other` adds a truly different one. */
static bool pair_virtual(const struct set *set, struct bs_error *error)
{
    size_t real = 0, virtual = 0, reals = 0, virtuals = 0, others = 0;
    for (size_t i = 0; i < set->count; i++) {
        if (has_role(member(set, i), "other"))
            others++;
        else if (has_role(member(set, i), "virtual"))
            virtual = i, virtuals++;
        else if (has_role(member(set, i), "real"))
            real = i, reals++;
        else
            return bs_fail(error, BS_BAD_DATA,
                           "%s is not real, virtual or other; say which in its name, or in a "
                           "column named role",
                           member(set, i)->name);
    }
    if (reals != 1 || virtuals != 1 || others == 0)
        return bs_fail(error, BS_BAD_DATA,
                       "needs one real sound, one virtual and at least one other, not %zu, %zu "
                       "and %zu",
                       reals, virtuals, others);
    size_t repeats = repeats_of(set->plan, set->plan->repeats, 1);
    bool ok =
        add(set, real, virtual, (struct bs_pair){.kind = "real/virtual", .repeats = repeats},
            error) &&
        add(set, real, real, (struct bs_pair){.kind = "truly equal", .repeats = repeats}, error);
    for (size_t i = 0; ok && i < set->count; i++)
        if (has_role(member(set, i), "other"))
            ok = add(set, virtual, i,
                     (struct bs_pair){.kind = "truly different", .repeats = repeats}, error);
    return ok;
}

static bool pair_set(struct set *set, struct bs_error *error)
{
    bool series = false;
    for (size_t i = 1; i < set->count; i++) {
        for (size_t j = 0; j < i; j++)
            if (strcmp(member(set, i)->name, member(set, j)->name) == 0)
                return bs_fail(error, BS_BAD_DATA, "two sounds are named %s", member(set, i)->name);
        double first = member(set, 0)->dynamic, own = member(set, i)->dynamic;
        if (isnan(first) != isnan(own))
            return bs_fail(error, BS_BAD_DATA,
                           "%s has no dynamic, but %s has one; give one to all sounds of the group",
                           member(set, isnan(own) ? i : 0)->name,
                           member(set, isnan(own) ? 0 : i)->name);
        series = series || islessgreater(first, own);
    }
    if (set->count == 1)
        return bs_fail(error, BS_BAD_DATA,
                       "%s is alone in its group; a group needs two sounds or more",
                       member(set, 0)->name);
    return set->plan->design == BS_DESIGN_VIRTUAL ? pair_virtual(set, error)
           : series                               ? pair_neighbours(set, error)
                                                  : pair_all(set, error);
}

bool bs_plan_make_pairs(struct bs_plan *plan, struct bs_error *error)
{
    bool placed[BS_PLAN_MOST_SOUNDS] = {0}, listed = plan->pair_count > 0;
    for (size_t i = 0; !listed && i < plan->stimulus_count; i++) {
        if (placed[i])
            continue;
        const struct bs_stimulus *first = &plan->stimuli[i];
        struct set set = {.plan = plan};
        for (size_t j = i; j < plan->stimulus_count; j++) {
            if (strcasecmp(plan->stimuli[j].group, first->group) == 0 &&
                strcmp(plan->stimuli[j].panel, first->panel) == 0) {
                set.members[set.count++] = j;
                placed[j] = true;
            }
        }
        if (!pair_set(&set, error)) {
            if (*first->group)
                bs_error_prefix(error, "group %s", first->group);
            return false;
        }
    }
    return bs_plan_most_trials(plan) <= BS_PLAN_MOST_TRIALS ||
           bs_fail(error, BS_BAD_DATA, "makes %zu trials; the limit is %d",
                   bs_plan_most_trials(plan), BS_PLAN_MOST_TRIALS);
}
