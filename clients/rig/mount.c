#include "clients/rig/mount.h"

#include "bore/segment.h"
#include "clients/common/input.h"

#include <string.h>

bool mount_file(struct specimen *specimen, const char *path, struct bs_instrument *file,
                struct bs_error *error)
{
    bool ok =
        file->bore.count || bs_fail(error, BS_BAD_DATA, "%s holds an impedance, not a bore", path);
    if (ok) {
        struct bs_network network = bs_network_copy(&file->network);
        bs_bore_clear(&network.bore);
        network.bore = bs_bore_thinned(&file->network.bore); /* a tomography would take long */
        specimen_mount(specimen, network, file->fingering);
        specimen->name = "bore";
    }
    bs_instrument_clear(file);
    return ok;
}

static bool replace(const char *name, struct specimen *specimen, struct bs_error *error)
{
    struct specimen before = *specimen;
    struct bs_instrument file = {0};
    bool built_in = strcmp(name, "trumpet") == 0 || strcmp(name, "flute") == 0;
    specimen_clear(specimen);
    bool ok =
        built_in ? specimen_named(name, specimen, error)
                 : input_open_alone(name, &file, error) && mount_file(specimen, name, &file, error);
    specimen->celsius = before.celsius;
    specimen->head = before.head;
    specimen->room_s = before.room_s;
    specimen->curved = before.curved;
    specimen->spherical = before.spherical;
    return ok;
}

bool mount_change(const struct specimen *specimen, const struct command *command,
                  struct specimen *changed, struct bs_error *error)
{
    if (!specimen->bore.count)
        return bs_fail(error, BS_USAGE, "a wire has no bore and no air to change");
    *changed = specimen_copy(specimen);
    bool ok = true;
    if (command->kind == COMMAND_CELSIUS)
        changed->celsius = command->value;
    else if (command->kind == COMMAND_SLIDE)
        ok = specimen_slide(changed, command->value, error);
    else if (command->kind == COMMAND_TUBE)
        ok = specimen_tube(changed, command->text, error);
    else if (command->kind == COMMAND_DENT)
        ok = specimen_dent(changed, command->text, error);
    else if (command->kind == COMMAND_LEAK)
        ok = specimen_leak(changed, command->text, error);
    else if (command->kind == COMMAND_FINGERS)
        ok = specimen_finger(changed, command->text, error);
    else
        ok = replace(command->text, changed, error);
    if (ok && specimen_set_rod(changed, 2000 * specimen->rod_radius_m, error))
        return true;
    specimen_clear(changed);
    return false;
}
