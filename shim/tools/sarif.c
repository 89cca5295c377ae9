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

#define SCHEMA "https://json.schemastore.org/sarif-2.1.0.json"

/* The modules that addresses are relative to, and their positions from 1. */
static json_t *parents;
static struct wordmap parent_positions;

/* The shared buffer holds the output so far. */
static struct writer private_writer(FILE *stream, char buffer[static KIB])
{
    struct writer writer = writer_to(stream);
    writer.buffer = buffer;
    writer.capacity = KIB;
    return writer;
}

/* Jansson takes only valid UTF-8. NULL for NULL. */
static json_t *string_value(const char *string)
{
    if (!string)
        return NULL;
    char *printable = NULL;
    size_t size = 0;
    FILE *stream = must(open_memstream(&printable, &size));
    char buffer[KIB];
    struct writer writer = private_writer(stream, buffer);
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

static json_t *binary_location(const struct report_frame *frame)
{
    uint64_t key = hash_step(0, (uintptr_t)frame->module);
    if (!wordmap_get(&parent_positions, key)) {
        json_array_append_new(parents,
                              json_pack("{so ss si}", "name", string_value(frame->module->path),
                                        "kind", "module", "absoluteAddress", 0));
        wordmap_set(&parent_positions, key, json_array_size(parents));
    }
    return json_pack("{so s{sI sI}}", "artifactLocation", artifact(frame->module->path), "address",
                     "relativeAddress", (json_int_t)frame->offset, "parentIndex",
                     (json_int_t)wordmap_get(&parent_positions, key) - 1);
}

static json_t *physical_location(struct place place)
{
    if (place.symbol->file)
        return source_location(place.symbol->file, place.symbol->line, place.symbol->source);
    return place.frame->module ? binary_location(place.frame) : NULL;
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
static struct place place_to_show(const struct report *report, const struct report_stack *stack)
{
    struct place blamed = blame_past_wrappers(report, stack);
    for (struct place place = {0}; !is_in_repository(blamed) && place_next(stack, &place);)
        if (is_in_repository(place))
            return place;
    return blamed;
}

/* Code scanning refuses a result without a file and a line, so the last resorts are the program
 * and line 1. */
static json_t *main_location(const struct report *report)
{
    struct place place = place_to_show(report, blame_main_stack(report));
    json_t *site = place.frame ? location(place) : json_object();
    if (report->file && !(place.frame && place.symbol->file))
        json_object_set_new(site, "physicalLocation",
                            source_location(report->file, report->line, NULL));
    if (!json_object_get(site, "physicalLocation"))
        json_object_set_new(
            site, "physicalLocation",
            source_location(report->executable ? report->executable : "unknown", 0, NULL));
    json_t *physical = json_object_get(site, "physicalLocation");
    if (!json_object_get(physical, "region"))
        json_object_set_new(physical, "region", json_pack("{si}", "startLine", 1));
    return site;
}

/* Takes over the site. One that has no file of its own is shown at the main location. */
static void relate(json_t *related, json_t *site, size_t id, const char *text,
                   const json_t *main_site)
{
    if (!json_object_get(site, "physicalLocation"))
        json_object_set(site, "physicalLocation", json_object_get(main_site, "physicalLocation"));
    json_object_set_new(site, "id", json_integer((json_int_t)id));
    json_object_set_new(site, "message", message(text));
    json_array_append_new(related, site);
}

static json_t *holder_location(const struct report *report, const struct report_holder *holder)
{
    struct place place = place_to_show(report, &holder->allocation);
    if (place.frame)
        return location(place);
    return json_pack("{so*}", "physicalLocation",
                     holder->data.module ? binary_location(&holder->data) : NULL);
}

static void relate_holders(json_t *related, const struct report *report, const json_t *main_site)
{
    for (size_t i = 0; i < report->holders.count; i++) {
        const struct report_holder *holder = &report->holders.all[i];
        char *text = NULL;
        size_t size = 0;
        FILE *stream = must(open_memstream(&text, &size));
        char buffer[KIB];
        struct writer writer = private_writer(stream, buffer);
        write_literal(&writer, TEXT_HOLDERS " ");
        format_holder(&writer, report, holder, 0);
        writer_flush(&writer);
        fclose(stream);
        relate(related, holder_location(report, holder), ROLE_COUNT + i, text, main_site);
        free(text);
    }
}

static json_t *result(const struct bug *bug)
{
    const struct report *report = bug->report;
    json_t *main_site = main_location(report);
    json_t *related = json_array();
    json_t *stacks = json_array();
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct report_stack *stack = &report->stacks[role];
        struct place place = place_to_show(report, stack);
        if (!place.frame)
            continue;
        json_array_append_new(stacks, stack_value(stack, format_heading(report, role)));
        if (stack != blame_main_stack(report))
            relate(related, location(place), role, format_heading(report, role), main_site);
    }
    relate_holders(related, report, main_site);
    return json_pack(
        "{so ss so s[o] so so sI s{so}}", "ruleId", string_value(report->kind), "level",
        report->leak_kind >= LEAK_POSSIBLE || report_is(report, ERROR_DANGLING_POINTER) ? "warning"
                                                                                        : "error",
        "message", message(report->description ? report->description : report->kind), "locations",
        main_site, "relatedLocations", related, "stacks", stacks, "occurrenceCount",
        (json_int_t)min_size(bug->count, INT32_MAX), "partialFingerprints", "dangleBug/v1",
        json_sprintf("%016lx", bug->signature));
}

static json_t *rule(const char *kind)
{
    static const char *const descriptions[ERROR_KIND_COUNT + 1] = {
        [ERROR_HEAP_USE_AFTER_FREE] = "A block was used after it was freed.",
        [ERROR_DOUBLE_FREE] = "A block was freed twice.",
        [ERROR_BAD_FREE] = "A pointer that is not the start of a heap block was freed.",
        [ERROR_HEAP_BUFFER_OVERFLOW] = "Memory before or after a block was read or written.",
        [ERROR_ALLOC_DEALLOC_MISMATCH] = "A block was released by the wrong kind of function.",
        [ERROR_NEW_DELETE_TYPE_MISMATCH] = "A block was deleted with the wrong size or alignment.",
        [ERROR_STALE_HANDLE] = "A handle was used after its block was killed.",
        [ERROR_STACK_USE_AFTER_SCOPE] = "A handle to a variable was used after its scope ended.",
        [ERROR_TYPE_MISMATCH] = "A typed block was used as another type.",
        [ERROR_LIFETIME_VIOLATION] = "A reference was stored where it could outlive its block.",
        [ERROR_ALLOCATOR_VIOLATION] = "A zone's allocator returned memory that it must not.",
        [ERROR_MEMORY_LEAK] = "Blocks were never freed.",
        [ERROR_HEAP_USE_OF_UNSET_VALUE] = "Heap memory was used before it was set.",
        [ERROR_OVERLAPPING_COPY] = "The source and the destination of a copy overlap.",
        [ERROR_NEGATIVE_SIZE] = "An allocation was asked for a negative size.",
        [ERROR_REALLOC_TO_ZERO] = "realloc was called with a size of 0.",
        [ERROR_DANGLING_POINTER] = "The program still holds a pointer to a freed block."};
    const char *description = descriptions[error_kind_named(kind, strlen(kind))];
    return json_pack("{so so so s{ss}}", "id", string_value(kind), "shortDescription",
                     message(kind), "fullDescription", message(description ? description : kind),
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
    parents = json_array();
    write_value(writer,
                "{\"$schema\": \"" SCHEMA "\", \"version\": \"2.1.0\", \"runs\": [{\"tool\": ",
                json_pack("{s{ss ss so}}", "driver", "name", "Dangle", "version", PACKAGE_VERSION,
                          "rules", rules));
    write_literal(writer, ", \"results\": [");
    for (size_t i = 0; i < bugs->count; i++)
        write_value(writer, i ? ",\n" : "\n", result(&bugs->all[i]));
    write_value(writer, "], \"addresses\": ", parents);
    write_literal(writer, "}]}\n");
}
