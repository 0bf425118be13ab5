#ifndef BS_VOICE_BUILTIN_H
#define BS_VOICE_BUILTIN_H

/* The text that `borescan voice --bore trumpet` writes. The build computes it. */
extern const char builtin_voice[];

#endif
