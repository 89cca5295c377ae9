/* What the report's block is, going by the pointers to it. Call it after the walk. */
#ifndef DANGLE_TOOLS_HOLDERS_SUBJECT_H
#define DANGLE_TOOLS_HOLDERS_SUBJECT_H

struct subject_names {
    const char *type, *field; /* NULL where there is doubt */
};

struct subject_names subject_describe(void);

#endif
