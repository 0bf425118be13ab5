#include "clients/common/brassiness_view.h"

#include "base/memory.h"
#include "bore/brassiness.h"
#include "proto/json.h"

char *brassiness_report(struct cli *cli, const struct bs_bore *bore, double depth_m)
{
    struct bs_brassiness found = bs_bore_brassiness(bore);
    double deepest_mm = 1000 * (depth_m + found.length_m), diameter_mm = 2000 * found.radius_m;
    json_object_set_new(
        cli->result, "brassiness",
        json_pack("{so so so so so}", "potential", bs_json_rounded(found.potential, 4),
                  "from_position_mm", bs_json_rounded(1000 * depth_m, 1), "to_position_mm",
                  bs_json_rounded(deepest_mm, 1), "diameter_mm", bs_json_rounded(diameter_mm, 3),
                  "cylinder_mm", bs_json_rounded(1000 * found.potential * found.length_m, 1)));
    return bs_format("The brassiness potential is %.2f. A plain tube %.1f mm across would have 1, "
                     "and a wider bore has less. "
                     "It covers the bore from %.0f to %.0f mm inside the bell's rim%s.",
                     found.potential, diameter_mm, 1000 * depth_m, deepest_mm,
                     found.length_m < bs_bore_length_m(bore) ? ", without the mouthpiece" : "");
}
