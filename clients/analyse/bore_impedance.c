/* borescan bore, given impedances. */
#include "base/log.h"
#include "base/memory.h"
#include "clients/analyse/examination.h"
#include "clients/common/picture.h"
#include "formats/instrument/bore_file.h"
#include "proto/json.h"

#include <math.h>

#define NOTABLE_CENTS 3.0

/* A model of the file would not play as the measured instrument does. */
static void warn_of_omissions(const char *path, const struct bs_reconstruction *found)
{
    size_t leaks = 0;
    for (size_t i = 0; i < found->fault_count; i++)
        leaks += found->faults[i].leak;
    if (leaks)
        bs_warn("%s describes the instrument without its leak%s", path, leaks > 1 ? "s" : "");
    double cents = -1200 * log2(found->speed);
    if (fabs(cents) > NOTABLE_CENTS)
        bs_warn(
            "%s will play about %.0f cents %s than the measurement, because the fit changed the "
            "speed of sound; check --celsius, --length-mm and --rim-diameter-mm",
            path, fabs(cents), cents > 0 ? "higher" : "lower");
}

/* With fitted holes, the file holds them and their chart too. */
static bool write_openwind(const struct examination *examination, struct bs_error *error)
{
    const struct bs_reconstruction *found = &examination->found;
    const char *path = cli_text(examination->cli, "openwind", NULL);
    if (!path)
        return true;
    struct bs_network network =
        found->hole_count ? bs_network_copy(&examination->tables.network) : (struct bs_network){0};
    bs_bore_clear(&network.bore);
    for (size_t i = 0; i < found->radius_count; i++)
        bs_bore_add(&network.bore, found->radii[i].x_m, found->radii[i].radius_m);
    for (size_t i = 0; i < found->hole_count; i++)
        network.branches.items[i] = found->holes[i].branch;
    network.branches.rim_x_m = found->length_m;
    bool ok = found->hole_count ? bs_network_write(path, &network, BS_WHOLE_NETWORK, error)
                                : bs_bore_write_openwind(path, &network.bore, error);
    if (ok) {
        json_object_set_new(examination->cli->result, "openwind", bs_json_string(path));
        warn_of_omissions(path, found);
    }
    bs_network_clear(&network);
    return ok;
}

static bool present(const struct examination *examination, struct bs_error *error)
{
    const struct bs_reconstruction *found = &examination->found;
    struct bore_drawing drawing;
    bore_drawing_start(&drawing, examination, false);
    char *subtitle = bs_format("The bore from its impedance, %.0f to %.0f Hz%s  \u00b7  %.2f %% "
                               "unexplained  \u00b7  %.1f \u00b0C",
                               found->low_hz, found->high_hz,
                               examination->request.bell_count ? ", and a scan of the bell" : "",
                               100 * found->residual, examination->celsius);
    drawing.whole.title = examination->measurements[found->impedance].operand;
    drawing.whole.subtitle = subtitle;
    bool ok = sheet_write(examination->cli, "output", &drawing.radii, error) &&
              write_openwind(examination, error) &&
              picture_write(examination->cli, &drawing.whole, error);
    if (ok)
        examination_report(examination);
    free(subtitle);
    bore_drawing_clear(&drawing);
    return ok;
}

bool bore_of_impedance(struct cli *cli, struct bs_error *error)
{
    struct examination *examination = bs_alloc(1, sizeof *examination);
    bool ok = picture_check(cli, error) && examination_run(cli, examination, error) &&
              present(examination, error);
    examination_clear(examination);
    free(examination);
    return ok;
}
