/* Lines that were saved in a legacy code page. Dangle itself writes only valid UTF-8. */
#ifndef DANGLE_TOOLS_CODE_PAGE_H
#define DANGLE_TOOLS_CODE_PAGE_H

/* Use this one and never guess. Exits if iconv does not know it. */
void code_page_set(const char *name);

/* NULL if the line is UTF-8 already; otherwise that form of it, to be freed. *guess becomes the
 * name of the code page if that had to be guessed. */
char *code_page_decode(const char *line, const char **guess);

#endif
