#include "clients/common/join.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/peak.h"
#include "base/turn.h"
#include "proto/json.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

static const double most_stall_s = 8;

static void ignore_message(const char *message)
{
    (void)message;
}

jack_client_t *join_jack(const char *name, const char *server, struct bs_error *error)
{
    if (!*name || strchr(name, ':') || strlen(name) + 1 >= (size_t)jack_client_name_size()) {
        bs_error_set(error, BS_USAGE, "--name: '%s' cannot name a JACK client", name);
        return NULL;
    }
    if (!server)
        server = getenv("JACK_DEFAULT_SERVER");
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);
    /* JackUseExactName would hide a taken name behind a general failure. */
    jack_status_t status = 0;
    int turn = bs_turn_begin_joining(name);
    jack_client_t *client =
        jack_client_open(name, JackNoStartServer | (server ? JackServerName : 0), &status, server);
    bs_turn_end(turn);
    if (!client) {
        bs_error_set(error, BS_UNAVAILABLE, "cannot reach the JACK server '%s'; is it running?",
                     server ? server : "default");
        return NULL;
    }
    if (status & JackNameNotUnique) {
        jack_client_close(client);
        bs_error_set(error, BS_CONFLICT, "JACK already has a client '%s'; give another --name",
                     name);
        return NULL;
    }
    return client;
}

static int count_xrun(void *session)
{
    ((struct session *)session)->xruns++;
    return 0;
}

static void note_loss(void *session)
{
    ((struct session *)session)->lost = true;
}

bool session_open(struct session *session, const struct cli *cli, const char *usual_name,
                  struct bs_error *error)
{
    session->client =
        join_jack(cli_text(cli, "name", usual_name), cli_text(cli, "jack-server", NULL), error);
    if (!session->client)
        return false;
    session->rate_hz = (int)jack_get_sample_rate(session->client);
    jack_on_shutdown(session->client, note_loss, session);
    return true;
}

bool session_activate(struct session *session, JackProcessCallback process, void *context)
{
    if (jack_is_realtime(session->client)) /* without the right to lock, it still runs */
        mlockall(MCL_CURRENT);
    session->progress_at_s = bs_now_s();
    return jack_set_process_callback(session->client, process, context) == 0 &&
           jack_set_xrun_callback(session->client, count_xrun, session) == 0 &&
           jack_activate(session->client) == 0;
}

bool session_connect(const struct session *session, const struct cli *cli, const char *option,
                     jack_port_t *const *ours, size_t count, struct bs_error *error)
{
    bool plays = jack_port_flags(ours[0]) & JackPortIsOutput;
    size_t i;
    json_t *entry;
    json_array_foreach (json_object_get(cli->values, option), i, entry) {
        const char *theirs = json_string_value(entry), *name = jack_port_name(ours[i % count]);
        const char *from = plays ? name : theirs, *to = plays ? theirs : name;
        int status = jack_connect(session->client, from, to);
        if (status != 0 && status != EEXIST)
            return bs_fail(error, BS_UNAVAILABLE,
                           "cannot connect %s to %s; jack_lsp -t lists the ports", from, to);
    }
    return true;
}

void session_count(struct session *session, double start_s, float *const *outputs, size_t count,
                   size_t frames)
{
    for (size_t i = 0; i < count; i++) {
        float peak = bs_peak(outputs[i], frames);
        session->peak = BS_MAX(session->peak, peak);
    }
    session->frames += frames;
    double took_s = bs_now_s() - start_s;
    session->busy_s += took_s;
    session->worst_callback_s = BS_MAX(session->worst_callback_s, took_s);
}

bool session_check(struct session *session, struct bs_error *error)
{
    if (session->lost)
        return bs_fail(error, BS_UNAVAILABLE, "the JACK server has gone");
    int rate_hz = (int)jack_get_sample_rate(session->client);
    if (rate_hz != session->rate_hz)
        return bs_fail(error, BS_UNAVAILABLE, "JACK changed its rate from %d to %d Hz",
                       session->rate_hz, rate_hz);
    double played_s = (double)session->frames / rate_hz;
    if (played_s > session->played_s)
        session->progress_at_s = bs_now_s();
    session->played_s = played_s;
    return bs_now_s() - session->progress_at_s < most_stall_s ||
           bs_fail(error, BS_UNAVAILABLE, "JACK has not run for %g s", most_stall_s);
}

double session_report(const struct session *session, struct cli *cli)
{
    double seconds = (double)session->frames / session->rate_hz;
    double peak_db = bs_amplitude_db(session->peak);
    json_int_t xruns = (json_int_t)session->xruns;
    json_object_update_new(cli->result,
                           json_pack("{si so sI so so}", "rate_hz", session->rate_hz, "seconds",
                                     bs_json_rounded(seconds, 3), "xruns", xruns, "peak_db",
                                     bs_json_rounded(peak_db, 2), "worst_callback_us",
                                     bs_json_rounded(1e6 * session->worst_callback_s, 1)));
    if (xruns)
        bs_warn("xruns in JACK, each of which may have caused a click: %lld", xruns);
    if (peak_db > 0)
        bs_warn("clipping: the peak was %.2f dB over full scale; lower --gain-db", peak_db);
    return seconds;
}
