/* The files of schema/, embedded at build time. Migration n makes format version n + 1. */
#ifndef BORESCAND_STORE_SCHEMA_H
#define BORESCAND_STORE_SCHEMA_H

extern const char *const schema_migrations[];
extern const int schema_version;

#endif
