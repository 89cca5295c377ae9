/* SARIF 2.1.0, the format that code scanning services read. */
#include "launch/cli.h"
#include "report/blame.h"
#include "report/format.h"
#include "tools/listing.h"
#include "tools/source.h"

#include <ctype.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#define SOURCE_ROOT "%SRCROOT%"

/* Jansson takes only valid UTF-8. NULL for NULL. */
static json_t *string_value(const char *string)
{
    if (!string)
        return NULL;
    char *printable = NULL;
    size_t size = 0;
    FILE *stream = must(open_memstream(&printable, &size));
    /* The shared buffer holds the output so far. */
    char buffer[KIB];
    struct writer writer = writer_to(stream);
    writer.buffer = buffer;
    writer.capacity = sizeof buffer;
    write_printable(&writer, string);
    writer_flush(&writer);
    fclose(stream);
    json_t *value = must(json_string(printable));
    free(printable);
    return value;
}

static json_t *message(const char *text)
{
    return text ? json_pack("{so}", "text", string_value(text)) : NULL;
}

/* NULL if it is not there. Results are kept for ever. */
static const char *in_repository(const char *path)
{
    static struct wordmap known;
    uint64_t key = hash_string(0, path);
    const char *relative = (const char *)wordmap_get(&known, key);
    if (!relative) {
        relative = source_in_repository(path);
        relative = relative ? relative : "";
        wordmap_set(&known, key, (uintptr_t)relative);
    }
    return *relative ? relative : NULL;
}

static json_t *artifact(const char *path)
{
    const char *relative = in_repository(path);
    if (!relative && *path != '/')
        relative = path;
    char *uri = NULL;
    size_t size = 0;
    FILE *stream = must(open_memstream(&uri, &size));
    fputs(relative ? "" : "file://", stream);
    for (const char *at = relative ? relative : path; *at; at++) {
        unsigned char byte = (unsigned char)*at;
        fprintf(stream, isalnum(byte) || strchr("/-._~", byte) ? "%c" : "%%%02X", byte);
    }
    fclose(stream);
    json_t *value = json_pack("{ss ss*}", "uri", uri, "uriBaseId", relative ? SOURCE_ROOT : NULL);
    free(uri);
    return value;
}

static json_t *source_location(const char *file, uint64_t line, const char *source)
{
    json_t *region = NULL;
    if (line)
        region = json_pack("{sI so*}", "startLine", (json_int_t)line, "snippet", message(source));
    return json_pack("{so so*}", "artifactLocation", artifact(file), "region", region);
}

static json_t *physical_location(struct place place)
{
    if (place.symbol->file)
        return source_location(place.symbol->file, place.symbol->line, place.symbol->source);
    if (!place.frame->module)
        return NULL;
    return json_pack("{so s{sI}}", "artifactLocation", artifact(place.frame->module->path),
                     "address", "relativeAddress", (json_int_t)place.frame->offset);
}

static json_t *location(struct place place)
{
    json_t *logical = NULL;
    if (place.symbol->function)
        logical = json_pack("[{so ss}]", "fullyQualifiedName", string_value(place.symbol->function),
                            "kind", "function");
    return json_pack("{so* so*}", "physicalLocation", physical_location(place), "logicalLocations",
                     logical);
}

static json_t *stack_value(const struct report_stack *stack, const char *heading)
{
    json_t *frames = json_array();
    for (struct place place = {0}; place_next(stack, &place);) {
        const struct module *module = place.frame->module;
        json_array_append_new(frames, json_pack("{so so*}", "location", location(place), "module",
                                                string_value(module ? module->path : NULL)));
    }
    return json_pack("{so so}", "message", message(heading), "frames", frames);
}

static bool is_in_repository(struct place place)
{
    return place.frame && place.symbol->file && in_repository(place.symbol->file);
}

/* Code scanning shows a result only beside a file that it has. */
static struct place place_to_show(const struct report_stack *stack)
{
    struct place blamed = blame_in_stack(stack);
    for (struct place place = {0}; !is_in_repository(blamed) && place_next(stack, &place);)
        if (is_in_repository(place))
            return place;
    return blamed;
}

static json_t *main_locations(const struct report *report)
{
    struct place place = place_to_show(blame_main_stack(report));
    if (report->file && !(place.frame && place.symbol->file))
        return json_pack("[{so}]", "physicalLocation",
                         source_location(report->file, report->line, NULL));
    return place.frame ? json_pack("[o]", location(place)) : json_array();
}

static json_t *result(const struct bug *bug)
{
    const struct report *report = bug->report;
    json_t *related = json_array();
    json_t *stacks = json_array();
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct report_stack *stack = &report->stacks[role];
        struct place place = place_to_show(stack);
        if (!place.frame)
            continue;
        json_array_append_new(stacks, stack_value(stack, format_heading(report, role)));
        if (stack == blame_main_stack(report))
            continue;
        json_t *site = location(place);
        json_object_set_new(site, "id", json_integer(role));
        json_object_set_new(site, "message", message(format_heading(report, role)));
        json_array_append_new(related, site);
    }
    return json_pack("{so ss so so so so sI s{so}}", "ruleId", string_value(report->kind), "level",
                     report->leak_kind == LEAK_POSSIBLE ? "warning" : "error", "message",
                     message(report->description ? report->description : report->kind), "locations",
                     main_locations(report), "relatedLocations", related, "stacks", stacks,
                     "occurrenceCount", (json_int_t)min_size(bug->count, INT32_MAX),
                     "partialFingerprints", "dangleBug/v1", json_sprintf("%016lx", bug->signature));
}

static json_t *rule(const char *kind)
{
    return json_pack("{so so s{ss}}", "id", string_value(kind), "shortDescription", message(kind),
                     "help", "text", "See the section on this kind in dangle-report(5).");
}

static void write_value(struct writer *writer, const char *before, json_t *value)
{
    char *text = must(json_dumps(must(value), JSON_INDENT(2)));
    write_literal(writer, before);
    write_literal(writer, text);
    free(text);
    json_decref(value);
}

/* One result at a time: a tree of them all would be many times the size of the log. */
void print_sarif(struct writer *writer, const struct bugs *bugs)
{
    struct wordmap kinds = {0};
    json_t *rules = json_array();
    for (size_t i = 0; i < bugs->count; i++) {
        const char *kind = bugs->all[i].report->kind;
        if (!wordmap_get(&kinds, hash_string(0, kind)))
            json_array_append_new(rules, must(rule(kind)));
        wordmap_set(&kinds, hash_string(0, kind), true);
    }
    wordmap_clear(&kinds);
    write_value(writer, "{\"version\": \"2.1.0\", \"runs\": [{\"tool\": ",
                json_pack("{s{ss ss so}}", "driver", "name", "Dangle", "version", PACKAGE_VERSION,
                          "rules", rules));
    write_literal(writer, ", \"results\": [");
    for (size_t i = 0; i < bugs->count; i++)
        write_value(writer, i ? ",\n" : "\n", result(&bugs->all[i]));
    write_literal(writer, "]}]}\n");
}
