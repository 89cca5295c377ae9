#include "tools/listing.h"

#include "base/text.h"
#include "launch/cli.h"
#include "report/blame.h"
#include "report/format.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static void print_totals(struct writer *writer, const struct bugs *bugs)
{
    size_t distinct = bugs->positions.used;
    write_format(writer, "%lu report%s of %zu distinct bug%s\n", bugs->report_count,
                 plural(bugs->report_count), distinct, plural(distinct));
}

void print_text(struct writer *writer, const struct bugs *bugs)
{
    bool several = bugs->report_count > 1;
    for (size_t i = 0; i < bugs->count; i++) {
        const struct bug *bug = &bugs->all[i];
        if (several)
            write_format(writer, "--- %zu of %zu: bug %016lx, %lu report%s\n", i + 1, bugs->count,
                         bug->signature, bug->count, plural(bug->count));
        format_text(writer, bug->report);
        write_literal(writer, several ? "\n" : "");
    }
    if (several)
        print_totals(writer, bugs);
}

void print_summary(struct writer *writer, const struct bugs *bugs)
{
    for (size_t i = 0; i < bugs->count; i++) {
        write_format(writer, "%7lu  %016lx  ", bugs->all[i].count, bugs->all[i].signature);
        const struct report *report = bugs->all[i].report;
        format_summary(writer, report);
        if (report->leaked_blocks) {
            const char *kind = leak_kind_word(report->leak_kind);
            write_format(writer, "  (%c%s: %lu byte%s in %lu block%s)", tolower(*kind), kind + 1,
                         report->leaked_bytes, plural(report->leaked_bytes), report->leaked_blocks,
                         plural(report->leaked_blocks));
        }
        write_literal(writer, "\n");
    }
    print_totals(writer, bugs);
}

void print_json(struct writer *writer, const struct bugs *bugs)
{
    for (size_t i = 0; i < bugs->count; i++) {
        struct report counted = *bugs->all[i].report;
        counted.count = bugs->all[i].count;
        format_json(writer, &counted);
    }
}

/* What cannot be written on a line of the file, or is a stand-in for a byte, becomes a wildcard. */
static char *pattern_for(const char *name)
{
    char *pattern = NULL;
    size_t size = 0;
    FILE *stream = must(open_memstream(&pattern, &size));
    for (const char *at = name; *at;) {
        uint32_t character = 0;
        size_t length = utf8_decode(at, &character);
        bool at_edge = at == name || !at[length];
        if (starts_with(at, "\\x") && strnlen(at, strlen("\\xNN")) == strlen("\\xNN")) {
            length = strlen("\\xNN");
            fputc('*', stream);
        } else if (length == 0 || is_control_character(character) ||
                   (at_edge && (character == ' ' || length > 1))) {
            fputc('?', stream);
        } else {
            bool special = strchr("*?[\\", *at) || (*at == '#' && (at == name || at[-1] == ' '));
            fprintf(stream, "%s%.*s", special ? "\\" : "", (int)length, at);
        }
        at += max_size(length, 1);
    }
    fclose(stream);
    return must(pattern);
}

static char *name_of_line(const char *file, uint64_t line)
{
    return formatted("%s:%lu", path_tail(file), line);
}

static bool has_caller(const struct report *report, struct place place)
{
    return place_next(blame_main_stack(report), &place);
}

/* A function outlasts edits, but main is on nearly every stack. NULL if nothing has a name. */
static char *name_to_suppress(const struct report *report)
{
    struct place place = blame_past_wrappers(report, blame_main_stack(report));
    const struct symbol *symbol = place.symbol;
    bool is_main = symbol && symbol->function && strcmp(symbol->function, "main") == 0;
    /* A function's name would also hide the leaks of all that it calls. The path also stands in
     * for a name that short text has not kept whole. */
    bool is_leak = report_is(report, ERROR_MEMORY_LEAK) && !report->stacks[ROLE_USE].depth;
    if (symbol && !(is_main && symbol->file) &&
        (report->bug_id || (is_leak && (is_main || has_caller(report, place))))) {
        char buffer[CALL_PATH_SIZE];
        struct text path = text_in(buffer, sizeof buffer);
        blame_call_path(&path, report);
        if (path.length)
            return must(strdup(buffer));
    }
    if (symbol && symbol->function && !(is_main && symbol->file))
        return must(strdup(symbol->function));
    if (blame_check_file(report))
        return name_of_line(report->file, report->line);
    if (symbol && symbol->file)
        return name_of_line(symbol->file, symbol->line);
    if (place.frame && place.frame->module)
        return must(strdup(path_tail(place.frame->module->path)));
    return NULL;
}

void print_suppressions(struct writer *writer, const struct bugs *bugs)
{
    struct wordmap written = {0};
    for (size_t i = 0; i < bugs->count; i++) {
        const struct report *report = bugs->all[i].report;
        write_format(writer, "%s# %lu report%s: ", i ? "\n" : "", bugs->all[i].count,
                     plural(bugs->all[i].count));
        format_summary(writer, report);
        char *name = name_to_suppress(report);
        uint64_t key = hash_string(hash_string(0, report->kind), name);
        if (error_kind_named(report->kind, strlen(report->kind)) == ANY_KIND) {
            write_literal(writer, "\n# No rule: this release does not know that kind.\n");
        } else if (!name || !*name) {
            write_literal(writer, "\n# No rule: the report has no frame to match.\n");
        } else if (wordmap_get(&written, key)) {
            write_literal(writer, "\n# Covered by a rule above.\n");
        } else {
            char *pattern = pattern_for(name);
            write_format(writer, "\n%s:", report->kind);
            write_literal(writer, pattern);
            write_literal(writer, "\n");
            free(pattern);
            wordmap_set(&written, key, true);
        }
        free(name);
    }
    wordmap_clear(&written);
}
