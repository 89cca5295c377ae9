#include "support/reports.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

const char dangle[] = DANGLE;
const char dangle_report[] = DANGLE_REPORT;
const char mistakes[] = PROGRAM("report/mistakes");
const char stored_json[] = SOURCE_DIR "/tests/report/version-1.jsonl";
const char stored_text[] = SOURCE_DIR "/tests/report/version-1.txt";

void expect_failure(struct outcome outcome, int status, const char *part)
{
    cr_expect(outcome.status == status && strstr(outcome.err, part),
              "wanted status %d and '%s'; got status %d, signal %d:\n%s", status, part,
              outcome.status, outcome.signal, outcome.err);
}

const char *scratch_path(const char *name)
{
    static const char *directory;
    if (!directory)
        directory = realpath(scratch_directory(), NULL);
    return format("%s/%s", directory, name);
}

const char *scratch_bytes(const char *name, const void *bytes, size_t length)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "w");
    cr_assert(file && fwrite(bytes, 1, length, file) == length && fclose(file) == 0);
    return path;
}

const char *scratch_file(const char *name, const char *contents)
{
    return scratch_bytes(name, contents, strlen(contents));
}

const char *scratch_script(const char *name, const char *contents)
{
    const char *path = scratch_file(name, contents);
    cr_assert_eq(chmod(path, S_IRWXU), 0);
    return path;
}

const char *shell(const char *command)
{
    struct outcome outcome =
        run((struct command){.argv = LIST("sh", "-ec", command), .directory = scratch_path("")});
    cr_assert_eq(outcome.status, 0, "%s:\n%s", command, outcome.err);
    return outcome.out;
}

json_t *json_of(const char *text)
{
    json_error_t error;
    json_t *value = json_loads(text, JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &error);
    cr_assert_not_null(value, "%s in:\n%s", error.text, text);
    return value;
}

const char *json_at(const json_t *value, const char *path)
{
    for (char *rest = (char *)format("%s", path); rest;) {
        const char *key = strsep(&rest, ".");
        value = json_is_array(value) ? json_array_get(value, strtoul(key, NULL, 10))
                                     : json_object_get(value, key);
    }
    if (!value)
        return "absent";
    return json_is_string(value) ? json_string_value(value)
                                 : json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT);
}

unsigned line_marked(const char *marker)
{
    const char *source = read_file(SOURCE_DIR "/tests/report/mistakes.c");
    const char *found = strstr(source, marker);
    cr_assert_not_null(found);
    return 1 + count_of(format("%.*s", (int)(found - source), source), "\n");
}

uint32_t random_below(uint64_t *state, uint32_t bound)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 33) % bound;
}

size_t mutate(uint64_t *state, char *text, size_t capacity, const char *const *tokens)
{
    uint32_t token_count = 1;
    while (tokens[token_count])
        token_count++;
    size_t length = strlen(text);
    for (uint32_t edits = 1 + random_below(state, 4); edits > 0; edits--) {
        size_t at = random_below(state, (uint32_t)length + 1);
        const char stray[] = {(char)(1 + random_below(state, UINT8_MAX)), '\0'};
        const char *const choices[] = {"", stray, tokens[random_below(state, token_count)]};
        const char *inserted = choices[random_below(state, 3)];
        size_t added = strlen(inserted);
        size_t removed = random_below(state, 20) ? random_below(state, 6) : length;
        if (removed > length - at)
            removed = length - at;
        if (length - removed + added >= capacity)
            continue;
        memmove(text + at + added, text + at + removed, length - at - removed + 1);
        for (size_t i = 0; i < added; i++)
            text[at + i] = inserted[i];
        length += added - removed;
    }
    return length;
}
