#include "bore/network.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define BRASS_WALL_M 5e-4
#define LEAST_HOLE_RADIUS_M 1e-5
#define MOST_CHIMNEY_M 1.0
#define SLACK_M 1e-9

const char *const bs_family_names[] = {"", "brass", "reed", "flute", NULL};

struct bs_branch bs_branch_leak(double x_m, double radius_m)
{
    return (struct bs_branch){.kind = BS_HOLE,
                              .label = "leak",
                              .x_m = x_m,
                              .rejoin_x_m = x_m,
                              .length_m = BRASS_WALL_M,
                              .radius_m = radius_m,
                              .far_radius_m = radius_m};
}

static void *copy_of(const void *items, size_t count, size_t size)
{
    void *copy = bs_alloc(count, size);
    return count ? memcpy(copy, items, count * size) : copy;
}

size_t bs_branches_insert(struct bs_branches *branches, const struct bs_branch *branch)
{
    struct bs_branch added = *branch;
    if (added.kind == BS_HOLE)
        added.rejoin_x_m = added.x_m;
    struct bs_branch *items = bs_resize(branches->items, branches->count + 1, sizeof *items);
    size_t index = branches->count++;
    /* Of two at one place, the one that bypasses nothing comes first. */
    for (; index > 0 &&
           (items[index - 1].x_m > added.x_m ||
            (items[index - 1].x_m == added.x_m && items[index - 1].rejoin_x_m > added.rejoin_x_m));
         index--)
        items[index] = items[index - 1];
    items[index] = added;
    branches->items = items;
    return index;
}

size_t bs_branches_after(const struct bs_branches *branches, size_t index)
{
    size_t after = index + 1;
    while (after < branches->count &&
           branches->items[after].x_m < branches->items[index].rejoin_x_m)
        after++;
    return after;
}

struct bs_branches bs_branches_copy(const struct bs_branches *branches)
{
    struct bs_branches copy = *branches;
    copy.items = copy_of(branches->items, branches->count, sizeof *copy.items);
    return copy;
}

struct bs_branches bs_branches_reversed(const struct bs_branches *branches, double length_m)
{
    struct bs_branches reversed = {.rim_x_m = length_m};
    for (size_t i = 0; i < branches->count; i++) {
        struct bs_branch branch = branches->items[i];
        branch.x_m = branches->rim_x_m - branches->items[i].rejoin_x_m;
        branch.rejoin_x_m = branches->rim_x_m - branches->items[i].x_m;
        if (branch.kind == BS_VALVE) {
            branch.radius_m = branches->items[i].far_radius_m;
            branch.far_radius_m = branches->items[i].radius_m;
        }
        if (branch.rejoin_x_m <= length_m + SLACK_M)
            bs_branches_insert(&reversed, &branch);
    }
    return reversed;
}

void bs_branches_clear(struct bs_branches *branches)
{
    free(branches->items);
    *branches = (struct bs_branches){0};
}

static bool check_place(const char *what, double x_m, const struct bs_bore *bore,
                        struct bs_error *error)
{
    double first_m = bore->points[0].x_m, last_m = bore->points[bore->count - 1].x_m;
    return (x_m >= first_m && x_m <= last_m + SLACK_M) ||
           bs_fail(error, BS_BAD_DATA, "%s at %g mm, outside the bore, which runs from %g to %g mm",
                   what, 1000 * x_m, 1000 * first_m, 1000 * last_m);
}

static bool check_hole(const struct bs_branch *hole, const struct bs_bore *bore,
                       struct bs_error *error)
{
    if (!check_place("it lies", hole->x_m, bore, error))
        return false;
    double bore_m = bs_bore_radius_m(bore, hole->x_m);
    if (hole->radius_m > bore_m + SLACK_M)
        return bs_fail(
            error, BS_BAD_DATA,
            "it is wider than the bore: its radius is %g mm, and the bore's is %.4g mm there",
            1000 * hole->radius_m, 1000 * bore_m);
    if (!(hole->radius_m >= LEAST_HOLE_RADIUS_M && hole->far_radius_m >= LEAST_HOLE_RADIUS_M &&
          hole->far_radius_m <= MOST_CHIMNEY_M))
        return bs_fail(error, BS_BAD_DATA,
                       "its radii of %g and %g mm are not both from %g to %g mm",
                       1000 * hole->radius_m, 1000 * hole->far_radius_m, 1000 * LEAST_HOLE_RADIUS_M,
                       1000 * MOST_CHIMNEY_M);
    return (hole->length_m >= 0 && hole->length_m <= MOST_CHIMNEY_M) ||
           bs_fail(error, BS_BAD_DATA, "its chimney of %g mm is outside 0 to %g mm",
                   1000 * hole->length_m, 1000 * MOST_CHIMNEY_M);
}

static bool check_valve(const struct bs_branch *valve, const struct bs_bore *bore,
                        struct bs_error *error)
{
    if (!check_place("it starts", valve->x_m, bore, error) ||
        !check_place("it reconnects", valve->rejoin_x_m, bore, error))
        return false;
    if (valve->rejoin_x_m < valve->x_m)
        return bs_fail(error, BS_BAD_DATA, "it reconnects at %g mm, before it starts at %g mm",
                       1000 * valve->rejoin_x_m, 1000 * valve->x_m);
    struct bs_bore_point ends[] = {{0, valve->radius_m}, {valve->length_m, valve->far_radius_m}};
    if (bs_bore_check(&(struct bs_bore){ends, 2}, error))
        return true;
    bs_error_prefix(error, "its loop");
    return false;
}

bool bs_branch_check(const struct bs_branch *branch, const struct bs_bore *bore,
                     struct bs_error *error)
{
    bool hole = branch->kind == BS_HOLE;
    if (hole ? check_hole(branch, bore, error) : check_valve(branch, bore, error))
        return true;
    bs_error_prefix(error, "the %s '%s'", hole ? "hole" : "valve", branch->label);
    return false;
}

static bool check_among_valves(const struct bs_network *network, const struct bs_branch *valve,
                               struct bs_error *error)
{
    double longest_m = bs_bore_length_m(&network->bore) + valve->length_m;
    for (size_t i = 0; i < network->branches.count; i++) {
        const struct bs_branch *other = &network->branches.items[i];
        if (other->kind != BS_VALVE)
            continue;
        if (valve->x_m < other->rejoin_x_m && other->x_m < valve->rejoin_x_m)
            return bs_fail(
                error, BS_BAD_DATA,
                "the valve '%s', from %g to %g mm, overlaps the valve '%s', from %g to %g mm",
                valve->label, 1000 * valve->x_m, 1000 * valve->rejoin_x_m, other->label,
                1000 * other->x_m, 1000 * other->rejoin_x_m);
        longest_m += other->length_m;
    }
    return longest_m <= BS_BORE_MOST_LENGTH_M ||
           bs_fail(error, BS_BAD_DATA,
                   "with the valve '%s', the tubing is %g m long, and the limit is %g m",
                   valve->label, longest_m, BS_BORE_MOST_LENGTH_M);
}

/* An openwind file has to spell "F#5 alt" as F_sharp5_alt. */
static bool same_label(const char *one, const char *other)
{
    for (; *one && *other; one++, other++) {
        if (*one == '#' && !strncmp(other, "_sharp", 6))
            other += 5;
        else if (*other == '#' && !strncmp(one, "_sharp", 6))
            one += 5;
        else if (*one != *other && !(strchr(" _", *one) && strchr(" _", *other)))
            return false;
    }
    return *one == *other;
}

bool bs_network_add_branch(struct bs_network *network, const struct bs_branch *branch,
                           struct bs_error *error)
{
    struct bs_branches *branches = &network->branches;
    if (branches->count == BS_MOST_BRANCHES)
        return bs_fail(error, BS_RANGE, "the limit is %d holes and valves", BS_MOST_BRANCHES);
    for (size_t i = 0; i < branches->count; i++)
        if (same_label(branches->items[i].label, branch->label))
            return bs_fail(error, BS_BAD_DATA, "the label '%s' is used twice", branch->label);
    if (!bs_branch_check(branch, &network->bore, error) ||
        (branch->kind == BS_VALVE && !check_among_valves(network, branch, error)))
        return false;
    size_t index = bs_branches_insert(branches, branch);
    branches->rim_x_m = network->bore.points[network->bore.count - 1].x_m;
    for (size_t i = 0; i < network->fingering_count; i++) {
        double *closed = bs_resize(network->fingerings[i].closed, branches->count, sizeof *closed);
        memmove(closed + index + 1, closed + index, (branches->count - 1 - index) * sizeof *closed);
        closed[index] = 0;
        network->fingerings[i].closed = closed;
    }
    return true;
}

struct bs_chart_entry *bs_network_add_fingering(struct bs_network *network, const char *name)
{
    network->fingerings =
        bs_resize(network->fingerings, network->fingering_count + 1, sizeof *network->fingerings);
    struct bs_chart_entry *added = &network->fingerings[network->fingering_count++];
    *added = (struct bs_chart_entry){.closed = bs_alloc(network->branches.count, sizeof(double))};
    snprintf(added->name, sizeof added->name, "%s", name);
    return added;
}

struct bs_network bs_network_copy(const struct bs_network *network)
{
    struct bs_network copy = *network;
    copy.bore =
        network->bore.count ? bs_bore_beyond(&network->bore, -INFINITY) : (struct bs_bore){0};
    copy.branches = bs_branches_copy(&network->branches);
    copy.fingerings = copy_of(network->fingerings, copy.fingering_count, sizeof *copy.fingerings);
    for (size_t i = 0; i < copy.fingering_count; i++)
        copy.fingerings[i].closed =
            copy_of(network->fingerings[i].closed, copy.branches.count, sizeof(double));
    return copy;
}

bool bs_network_splice(struct bs_network *network, struct bs_stretch old,
                       const struct bs_bore *section, struct bs_error *error)
{
    double shift_m = bs_bore_length_m(section) - (old.end_m - old.start_m);
    struct bs_bore spliced = bs_bore_spliced(&network->bore, old, section);
    bs_bore_clear(&network->bore);
    network->bore = spliced;
    if (!bs_bore_check(&spliced, error))
        return false;
    network->branches.rim_x_m = spliced.points[spliced.count - 1].x_m;
    for (size_t i = 0; i < network->branches.count; i++) {
        struct bs_branch *branch = &network->branches.items[i];
        if (branch->x_m >= old.end_m) {
            branch->x_m += shift_m;
            branch->rejoin_x_m += shift_m;
        } else if (branch->rejoin_x_m > old.start_m && fabs(shift_m) > 1e-6) {
            return bs_fail(error, BS_RANGE,
                           "'%s' at %g mm is in the section whose length changes; choose a section "
                           "without holes or valves",
                           branch->label, 1000 * branch->x_m);
        }
        if (!bs_branch_check(branch, &spliced, error))
            return false;
    }
    return true;
}

void bs_network_shift(struct bs_network *network, double shift_m)
{
    for (size_t i = 0; i < network->bore.count; i++)
        network->bore.points[i].x_m += shift_m;
    for (size_t i = 0; i < network->branches.count; i++) {
        network->branches.items[i].x_m += shift_m;
        network->branches.items[i].rejoin_x_m += shift_m;
    }
    network->branches.rim_x_m += shift_m;
}

void bs_network_clear_chart(struct bs_network *network)
{
    while (network->fingering_count)
        free(network->fingerings[--network->fingering_count].closed);
    free(network->fingerings);
    network->fingerings = NULL;
}

void bs_network_clear(struct bs_network *network)
{
    bs_network_clear_chart(network);
    bs_bore_clear(&network->bore);
    bs_branches_clear(&network->branches);
    *network = (struct bs_network){0};
}

const char *bs_slide_position(const char *label)
{
    size_t length = strlen("position");
    return strncasecmp(label, "position", length) == 0 ? label + length : NULL;
}

struct bs_branch *bs_network_branch(const struct bs_network *network, const char *label)
{
    for (size_t i = 0; i < network->branches.count; i++)
        if (same_label(network->branches.items[i].label, label))
            return &network->branches.items[i];
    return NULL;
}

bool bs_network_find(const struct bs_network *network, const char *name, size_t *fingering,
                     struct bs_error *error)
{
    char names[400] = "";
    size_t used = 0, listed = 0, alike = 0, last_alike = 0;
    for (size_t i = 0; i < network->fingering_count; i++) {
        const char *known = network->fingerings[i].name;
        if (!strcmp(known, name)) {
            *fingering = i;
            return true;
        }
        if (!strcasecmp(known, name) || same_label(known, name)) {
            alike++;
            last_alike = i;
        }
        if (used + BS_LABEL_SIZE + 2 < sizeof names)
            used += (size_t)snprintf(names + used, sizeof names - used, "%s%s",
                                     listed++ ? ", " : "", known);
    }
    if (alike == 1) {
        *fingering = last_alike;
        return true;
    }
    if (!listed)
        return bs_fail(error, BS_USAGE, "there is no fingering chart; give one with --chart");
    return bs_fail(error, BS_USAGE, "the chart has no fingering '%.60s'; it has %s%s", name, names,
                   listed < network->fingering_count ? " and more" : "");
}

static double closed_in(const struct bs_network *network, size_t fingering, size_t branch)
{
    return fingering == BS_NO_FINGERING ? 0 : network->fingerings[fingering].closed[branch];
}

static bool is_pressed(const struct bs_network *network, size_t fingering, size_t branch)
{
    return network->branches.items[branch].kind == BS_VALVE &&
           closed_in(network, fingering, branch) >= 1;
}

static double added_m(const struct bs_branch *valve)
{
    return valve->length_m - (valve->rejoin_x_m - valve->x_m);
}

void bs_network_finger(const struct bs_network *network, size_t fingering, struct bs_bore *bore,
                       struct bs_branches *branches)
{
    *bore = bs_bore_beyond(&network->bore, -INFINITY);
    *branches = (struct bs_branches){
        .end_closed = fingering == BS_NO_FINGERING ? 0 : network->fingerings[fingering].end_closed};
    double shift_m = 0;
    for (size_t i = 0; i < network->branches.count; i++) {
        struct bs_branch branch = network->branches.items[i];
        branch.closed = closed_in(network, fingering, i);
        branch.x_m += shift_m;
        branch.rejoin_x_m += shift_m;
        if (is_pressed(network, fingering, i)) {
            struct bs_bore_point ends[] = {{0, branch.radius_m},
                                           {branch.length_m, branch.far_radius_m}};
            struct bs_bore longer =
                bs_bore_spliced(bore, (struct bs_stretch){branch.x_m, branch.rejoin_x_m},
                                &(struct bs_bore){ends, 2});
            bs_bore_clear(bore);
            *bore = longer;
            shift_m += added_m(&branch);
            i = bs_branches_after(&network->branches, i) - 1;
        } else if (branch.kind == BS_HOLE || branch.closed > 0) {
            bs_branches_insert(branches, &branch);
        }
    }
    branches->rim_x_m = bore->points[bore->count - 1].x_m;
}

const struct bs_branch *bs_network_locate(const struct bs_network *network, size_t fingering,
                                          double *x_m)
{
    for (size_t i = 0; i < network->branches.count; i++) {
        const struct bs_branch *valve = &network->branches.items[i];
        if (!is_pressed(network, fingering, i) || *x_m <= valve->x_m)
            continue;
        if (*x_m < valve->x_m + valve->length_m) {
            *x_m -= valve->x_m;
            return valve;
        }
        *x_m -= added_m(valve);
    }
    return NULL;
}

double bs_network_path_m(const struct bs_network *network, size_t fingering,
                         const struct bs_branch *valve, double x_m)
{
    double shift_m = 0;
    for (size_t i = 0; i < network->branches.count; i++) {
        const struct bs_branch *branch = &network->branches.items[i];
        bool pressed = is_pressed(network, fingering, i);
        if (branch == valve)
            return pressed ? valve->x_m + shift_m + x_m : NAN;
        if (!pressed || (!valve && x_m <= branch->x_m))
            continue;
        if (!valve && x_m < branch->rejoin_x_m)
            return NAN;
        shift_m += added_m(branch);
    }
    return x_m + shift_m;
}
