/* What the tests of reports share. */
#ifndef DANGLE_TESTS_SUPPORT_REPORTS_H
#define DANGLE_TESTS_SUPPORT_REPORTS_H

#include "support/run.h"

#include <criterion/criterion.h>
#include <jansson.h>
#include <stdint.h>

extern const char dangle[], dangle_report[], mistakes[];

/* Reports as release 1.0.0 wrote them. Every later release must read them. */
extern const char stored_json[], stored_text[];

#define EXPECT_MATCH(text, expression)                                                             \
    cr_expect(matches(text, expression), "wanted /%s/ in:\n%s", expression, text)
#define EXPECT_NO_MATCH(text, expression)                                                          \
    cr_expect_not(matches(text, expression), "found /%s/ in:\n%s", expression, text)

/* That status, and the part on standard error. */
void expect_failure(struct outcome outcome, int status, const char *part);

/* The path of a file in a directory that lasts as long as the test. */
const char *scratch_path(const char *name);
const char *scratch_file(const char *name, const char *contents);
const char *scratch_bytes(const char *name, const void *bytes, size_t length);
const char *scratch_script(const char *name, const char *contents);

/* Runs a command in that directory, and returns its output. It must succeed. */
const char *shell(const char *command);

/* The first value in the text, which must be valid. */
json_t *json_of(const char *text);

/* The value at a path such as "stacks.free.frames.0.line", as text; "absent" if there is none. */
const char *json_at(const json_t *value, const char *path);

#define EXPECT_JSON(value, path, expected) cr_expect_str_eq(json_at(value, path), expected)

/* The number of the line of mistakes.c that has the marker. */
unsigned line_marked(const char *marker);

/* Repeatable. */
uint32_t random_below(uint64_t *state, uint32_t bound);

/* A few random edits that insert the tokens and stray bytes, cut and remove. Returns the length. */
size_t mutate(uint64_t *state, char *text, size_t capacity, const char *const *tokens);

#endif
