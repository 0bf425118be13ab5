#include "clients/scan/keys.h"

#include <ctype.h>
#include <errno.h>
#include <poll.h>
#include <unistd.h>

void keys_prepare(struct keys *keys)
{
    if (!keys->holds_terminal)
        keys->holds_terminal = tcgetattr(STDIN_FILENO, &keys->original) == 0;
    if (!keys->holds_terminal)
        return;
    struct termios single = keys->original;
    single.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    single.c_cc[VMIN] = 1;
    single.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &single);
}

void keys_release(struct keys *keys)
{
    if (keys->holds_terminal)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &keys->original);
    keys->holds_terminal = false;
}

/* Any other key takes, since pedals send all kinds. */
static enum key meaning_of(char letter)
{
    int lower = tolower((unsigned char)letter);
    return lower == 's' ? KEY_SKIP : lower == 'q' ? KEY_PAUSE : KEY_TAKE;
}

enum key keys_read(struct keys *keys, int timeout_ms)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    while (poll(&input, 1, timeout_ms) > 0) {
        char letter = 0;
        ssize_t count = read(STDIN_FILENO, &letter, 1);
        if (count < 0 && errno == EINTR)
            break;
        if (count <= 0 && !keys->line_start)
            return KEY_NO_INPUT;
        if (keys->holds_terminal)
            return letter == (char)keys->original.c_cc[VEOF] ? KEY_PAUSE : meaning_of(letter);
        if (!keys->line_start)
            keys->line_start = letter;
        if (count <= 0 || letter == '\n') {
            enum key key = meaning_of(keys->line_start);
            keys->line_start = 0;
            return key;
        }
    }
    return KEY_NONE_YET;
}
