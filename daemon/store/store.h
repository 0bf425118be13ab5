/* The database. Any thread but the main one may call; they take turns on the one connection.
 * Rows come and go as JSON objects whose keys are those of the protocol. A function that returns
 * an id returns 0 on failure. */
#ifndef BORESCAND_STORE_H
#define BORESCAND_STORE_H

#include "proto/json.h"

struct store;

/* Creates it if need be. Refuses, untouched, one that is in use, not ours, or newer. */
struct store *store_open(const char *path, struct bs_error *error);
/* The same, for the format that the first `newest` of these migrations make. */
struct store *store_open_as(const char *path, const char *const *migrations, int newest,
                            struct bs_error *error);
/* Fails while the file or its log is not where it was opened. Nothing is committed then. */
bool store_check_in_place(const struct store *store, struct bs_error *error);
void store_close(struct store *store);

/* Counts the daemon's starts on this database. */
int64_t store_run(const struct store *store);

/* A transaction; they nest. Follow each begin with store_end, even if it failed: that commits to
 * disk if `ok`, and says whether all went well. */
bool store_begin(struct store *store, struct bs_error *error);
bool store_end(struct store *store, bool ok, struct bs_error *error);

/* sounds.c */
int64_t store_add_sound(struct store *store, const float *samples, size_t frames,
                        struct bs_error *error);
/* A new array of the whole sound, whose checksum has been verified. */
float *store_load_sound(struct store *store, int64_t id, size_t *frames, struct bs_error *error);

/* A new array of at most `count` samples from `offset` on; sets `count` to how many. The read that
 * starts a sound verifies all of it. */
float *store_load_part(struct store *store, int64_t id, size_t offset, size_t *count,
                       struct bs_error *error);

/* jobs.c */
int64_t store_add_job(struct store *store, const char *kind, json_t *arguments,
                      const char *asked_by, struct bs_error *error);
bool store_update_job(struct store *store, const json_t *job, struct bs_error *error);
/* Sets `reply` to that of an earlier request with this key, or to NULL. */
bool store_recall_request(struct store *store, const char *key, const json_t *request,
                          json_t **reply, struct bs_error *error);
bool store_remember_request(struct store *store, const char *key, json_t *request, json_t *reply,
                            struct bs_error *error);

/* tokens.c */
bool store_add_token(struct store *store, const char *name, const char *role, const char *hash,
                     struct bs_error *error);
bool store_revoke_token(struct store *store, const char *name, struct bs_error *error);
/* Those not revoked: each `id`, `name`, `role`, `hash` and `created_at`. */
json_t *store_live_tokens(struct store *store, struct bs_error *error);

/* takes.c; each of these objects holds its table's columns, and is released. */
int64_t store_add_take(struct store *store, json_t *take, struct bs_error *error);
bool store_add_take_channel(struct store *store, int64_t take, size_t channel, const char *name,
                            const float *samples, size_t frames, struct bs_error *error);
int64_t store_add_analysis(struct store *store, json_t *analysis, struct bs_error *error);
int64_t store_add_ir(struct store *store, json_t *ir, const float *samples, size_t frames,
                     struct bs_error *error);
/* The take's columns, and `recordings`: each `name` and `sound_id`. */
json_t *store_find_take(struct store *store, int64_t id, struct bs_error *error);
/* What a check compares: the take's timing and settings, and `irs` with their figures. */
json_t *store_find_figures(struct store *store, int64_t take, struct bs_error *error);
/* Their sounds' ids. */
int64_t store_ir_sound(struct store *store, int64_t ir, struct bs_error *error);
int64_t store_take_sound(struct store *store, int64_t take, const char *name,
                         struct bs_error *error);

/* recordings.c; `recording` holds its table's columns, and is released. */
int64_t store_add_recording(struct store *store, json_t *recording, struct bs_error *error);
bool store_update_recording(struct store *store, json_t *recording, struct bs_error *error);
bool store_add_block(struct store *store, int64_t recording, size_t channel, size_t first_frame,
                     const float *samples, size_t frames, struct bs_error *error);
/* Its `frames`, and `clocks`: the tables of drift by channel, or null. */
json_t *store_find_clocks(struct store *store, int64_t recording, struct bs_error *error);
/* The newest good take that measured this microphone's drift, which it sets; or 0. */
int64_t store_find_drift(struct store *store, const char *microphone, double *drift_ppm);
/* As store_load_part, of one channel. */
float *store_load_recorded(struct store *store, int64_t recording, const char *channel,
                           size_t offset, size_t *count, struct bs_error *error);

/* scans.c */
#define STORE_REFERENCE_UM INT64_MIN /* stands for the reference point's position */

int64_t store_um(double position_mm);
/* Replaces the description and plan of a scan of that name. Releases `scan`. */
int64_t store_add_scan(struct store *store, json_t *scan, struct bs_error *error);
/* `scan` is as it is shown, with some details changed. Releases it. */
bool store_set_scan_details(struct store *store, json_t *scan, struct bs_error *error);
/* Releases `run`. */
bool store_set_last_run(struct store *store, int64_t scan, json_t *run, struct bs_error *error);
/* Its id, plan and settings. */
json_t *store_find_scan(struct store *store, const char *name, struct bs_error *error);
/* Releases `settings`. */
bool store_set_scan_settings(struct store *store, int64_t scan, json_t *settings,
                             struct bs_error *error);
/* Supersedes what stood at that position. */
bool store_set_point(struct store *store, int64_t scan, int64_t position_um, int64_t analysis,
                     struct bs_error *error);
bool store_move_point(struct store *store, int64_t scan, int64_t from_um, int64_t to_um,
                      bool replace, struct bs_error *error);
/* The current points, by take: each `position_um` (null for the reference), `take`, `epoch`,
 * `shift_samples`, `pruned` and `unconfirmed`. */
json_t *store_scan_points(struct store *store, int64_t scan, struct bs_error *error);
/* The IR of the current point that this take gave. A NULL `microphone` means the first. */
int64_t store_point_sound(struct store *store, int64_t take, const char *microphone,
                          struct bs_error *error);
bool store_confirm_points(struct store *store, int64_t scan, struct bs_error *error);
/* Gives a take that was good another verdict, and leaves its position without a point. */
bool store_withdraw_take(struct store *store, int64_t take, const char *verdict, const char *cause,
                         struct bs_error *error);

/* views.c: what `show` and `list` answer. */
json_t *store_show_ir(struct store *store, int64_t id, struct bs_error *error);
json_t *store_show_take(struct store *store, int64_t id, struct bs_error *error);
json_t *store_show_recording(struct store *store, int64_t id, struct bs_error *error);
json_t *store_show_scan(struct store *store, const char *name, struct bs_error *error);
json_t *store_show_job(struct store *store, int64_t id, struct bs_error *error);
/* Scans, heads and sets of impedances have names. The kind is the key by which a request names one:
 * "scan", "head" or "impedances"; and "scan" if it has none. */
const char *store_named_kind(const json_t *request);
json_t *store_show_named(struct store *store, const char *kind, const char *name,
                         struct bs_error *error);
/* `query` holds `what`, `after`, `limit`, and perhaps `scan_id` and `all`. */
json_t *store_list(struct store *store, json_t *query, struct bs_error *error);

#endif
