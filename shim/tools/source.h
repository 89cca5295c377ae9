/* Source files, as debug information names them. */
#ifndef DANGLE_TOOLS_SOURCE_H
#define DANGLE_TOOLS_SOURCE_H

/* Where to look for a file that is not where it was compiled. The string must last. */
void source_set_directory(const char *directory);

/* The line without its indentation, shortened if long; NULL if it cannot be read or is blank. */
const char *source_line(const char *path, unsigned number);

/* Where the file is in its repository, to be freed; NULL if it is not in it. */
char *source_in_repository(const char *path);

/* Removes "./" and "NAME/../" in place. */
void source_tidy_path(char *path);

#endif
