#include "proto/tls.h"

#include "base/memory.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>

const char *bs_tls_cause(void)
{
    unsigned long first = ERR_peek_error();
    ERR_clear_error();
    if (ERR_SYSTEM_ERROR(first))
        return strerror(ERR_GET_REASON(first));
    const char *reason = ERR_reason_error_string(first);
    return reason ? reason : errno ? strerror(errno) : "the connection was closed";
}

static SSL_CTX *context_new(const SSL_METHOD *method)
{
    SSL_CTX *context = bs_allocated(SSL_CTX_new(method));
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    /* Lines, blocks and HTTP replies all show where they end, so a cut one is noticed anyway. */
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    return context;
}

SSL_CTX *bs_tls_server_new(const char *certificate_path, const char *key_path,
                           struct bs_error *error)
{
    SSL_CTX *server = context_new(TLS_server_method());
    /* Neither an idle connection nor a past one holds memory. */
    SSL_CTX_set_mode(server, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_session_cache_mode(server, SSL_SESS_CACHE_OFF);
    /* A service has no terminal at which to ask for a passphrase. */
    SSL_CTX_set_default_passwd_cb_userdata(server, "");
    if (SSL_CTX_use_certificate_chain_file(server, certificate_path) != 1)
        bs_error_set(error, BS_BAD_DATA, "%s: cannot read a certificate in PEM form: %s",
                     certificate_path, bs_tls_cause());
    else if (SSL_CTX_use_PrivateKey_file(server, key_path, SSL_FILETYPE_PEM) != 1 ||
             SSL_CTX_check_private_key(server) != 1)
        bs_error_set(error, BS_BAD_DATA,
                     "%s: is not the key of %s, in PEM form and with no passphrase: %s", key_path,
                     certificate_path, bs_tls_cause());
    else
        return server;
    SSL_CTX_free(server);
    return NULL;
}

time_t bs_tls_expiry(const SSL_CTX *server)
{
    struct tm parts = {0};
    ASN1_TIME_to_tm(X509_get0_notAfter(SSL_CTX_get0_certificate(server)), &parts);
    return timegm(&parts);
}

/* A library must not change how its program handles SIGPIPE, so OpenSSL writes through this. */
static BIO_METHOD *quiet_socket;

static int send_quietly(BIO *stream, const char *bytes, int size)
{
    ssize_t sent = 0;
    do
        sent = send((int)BIO_get_fd(stream, NULL), bytes, (size_t)size, MSG_NOSIGNAL);
    while (sent < 0 && errno == EINTR);
    return (int)sent;
}

static long pass_control(BIO *stream, int command, long number, void *pointer)
{
    return BIO_ctrl(BIO_next(stream), command, number, pointer);
}

static void make_quiet_socket(void)
{
    quiet_socket = bs_allocated(BIO_meth_new(BIO_get_new_index() | BIO_TYPE_FILTER, "quiet"));
    BIO_meth_set_write(quiet_socket, send_quietly);
    BIO_meth_set_ctrl(quiet_socket, pass_control);
}

static SSL *client_new(int descriptor, const char *host, struct bs_error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_quiet_socket);
    const char *authority = getenv("BORESCAN_CA");
    SSL_CTX *context = context_new(TLS_client_method());
    bool ok = authority && *authority ? SSL_CTX_load_verify_file(context, authority) == 1
                                      : SSL_CTX_set_default_verify_paths(context) == 1;
    SSL *client = ok ? bs_allocated(SSL_new(context)) : NULL;
    SSL_CTX_free(context);
    if (!client) {
        bs_error_set(error, BS_BAD_DATA, "BORESCAN_CA: %s: cannot read a certificate: %s",
                     authority ? authority : "", bs_tls_cause());
        return NULL;
    }
    SSL_set_verify(client, SSL_VERIFY_PEER, NULL);
    X509_VERIFY_PARAM *rules = SSL_get0_param(client);
    /* So that the file may hold the server's own certificate in place of its authority's. */
    X509_VERIFY_PARAM_set_flags(rules, X509_V_FLAG_PARTIAL_CHAIN);
    if (X509_VERIFY_PARAM_set1_ip_asc(rules, host) != 1) {
        X509_VERIFY_PARAM_set1_host(rules, host, 0);
        SSL_set_tlsext_host_name(client, host);
    }
    SSL_set_bio(client, bs_allocated(BIO_new_socket(descriptor, BIO_NOCLOSE)),
                BIO_push(bs_allocated(BIO_new(quiet_socket)),
                         bs_allocated(BIO_new_socket(descriptor, BIO_NOCLOSE))));
    return client;
}

static const char *advice_on(long verdict)
{
    switch (verdict) {
    case X509_V_ERR_HOSTNAME_MISMATCH:
    case X509_V_ERR_IP_ADDRESS_MISMATCH:
        return "use a name that the certificate has, or make a new one";
    case X509_V_ERR_CERT_HAS_EXPIRED:
    case X509_V_ERR_CERT_NOT_YET_VALID:
        return "check this computer's clock, or renew the certificate";
    default:
        return "set BORESCAN_CA to the path of the lab's authority.pem";
    }
}

SSL *bs_tls_connect(int descriptor, const char *host, struct bs_error *error)
{
    SSL *client = client_new(descriptor, host, error);
    if (!client)
        return NULL;
    ERR_clear_error();
    int outcome = 0;
    do {
        errno = 0;
        outcome = SSL_connect(client);
    } while (outcome != 1 && errno == EINTR);
    if (outcome == 1)
        return client;
    const char *cause = errno == EAGAIN ? "there was no answer" : bs_tls_cause();
    long verdict = SSL_get_verify_result(client);
    if (verdict == X509_V_OK)
        bs_error_set(error, BS_UNAVAILABLE,
                     "no TLS with %s: %s; is that the port of listen.tls, and not of listen.tcp?",
                     host, cause);
    else
        bs_error_set(error, BS_UNAVAILABLE, "the certificate of %s is not trusted: %s; %s", host,
                     X509_verify_cert_error_string(verdict), advice_on(verdict));
    SSL_free(client);
    return NULL;
}
