#include "report/tally.h"

#include "base/wordmap.h"
#include "report/blame.h"

#include <string.h>

/* The values of the table of verdicts. */
enum {
    UNJUDGED,
    REPORTED,
    SUPPRESSED
};

static struct wordmap verdicts;   /* by exact stacks */
static struct wordmap signatures; /* of the bugs reported */
static struct wordmap leak_sizes; /* the bytes last reported for each leak */

static struct {
    size_t distinct[ERROR_KIND_COUNT];
    size_t occurrences[ERROR_KIND_COUNT];
    size_t suppressed, leaked_bytes;
} counts;

uint64_t tally_key(const struct error *error)
{
    bool has_stack = error->use.stack || error->free.stack || error->allocation.stack;
    uint64_t block = error->found_later && !has_stack ? error->block.address : 0;
    const uint64_t parts[] = {
        error->kind,      error->access,     error->leak_kind,        block,
        error->use.stack, error->free.stack, error->allocation.stack, (uintptr_t)error->file,
        error->line};
    uint64_t hash = 1;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        hash = hash_step(hash, parts[i]);
    return hash;
}

bool tally_repeat(const struct error *error, enum verdict *verdict)
{
    uintptr_t earlier = wordmap_get(&verdicts, tally_key(error));
    if (earlier == UNJUDGED)
        return false;
    if (earlier == SUPPRESSED)
        counts.suppressed++;
    else
        counts.occurrences[error->kind]++;
    *verdict = earlier == SUPPRESSED ? VERDICT_SUPPRESSED : VERDICT_REPORTED;
    return true;
}

void tally_suppressed(const struct error *error)
{
    wordmap_set(&verdicts, tally_key(error), SUPPRESSED);
    counts.suppressed++;
}

/* A later check finds the same blocks again; a counted reference is lost only once. */
static void tally_leak(const struct error *error)
{
    uint64_t key = tally_key(error);
    uintptr_t earlier = error->use.stack == STACK_NONE ? wordmap_get(&leak_sizes, key) : 0;
    if (earlier) {
        counts.leaked_bytes -= earlier - 1;
    } else {
        counts.distinct[ERROR_MEMORY_LEAK]++;
        counts.occurrences[ERROR_MEMORY_LEAK]++;
    }
    counts.leaked_bytes += error->leaked_bytes;
    wordmap_set(&leak_sizes, key, error->leaked_bytes + 1);
}

bool tally_reported(const struct error *error, const struct report *report)
{
    if (error->kind == ERROR_MEMORY_LEAK) {
        tally_leak(error);
        return true;
    }
    wordmap_set(&verdicts, tally_key(error), REPORTED);
    counts.occurrences[error->kind]++;
    uint64_t signature = blame_signature(report);
    if (wordmap_get(&signatures, signature) == REPORTED)
        return false;
    wordmap_set(&signatures, signature, REPORTED);
    counts.distinct[error->kind]++;
    return true;
}

size_t tally_distinct(void)
{
    size_t total = 0;
    for (enum error_kind kind = 0; kind < ERROR_KIND_COUNT; kind++)
        total += counts.distinct[kind];
    return total;
}

void tally_summarise(struct text *text)
{
    size_t total = tally_distinct();
    text_format(text, "%zu distinct error%s", total, plural(total));
    const char *separator = ": ";
    for (enum error_kind kind = 0; kind < ERROR_KIND_COUNT; kind++) {
        if (!counts.distinct[kind])
            continue;
        text_format(text, "%s%zu %s", separator, counts.distinct[kind], error_kind_name(kind));
        if (kind == ERROR_MEMORY_LEAK && counts.leaked_bytes)
            text_format(text, " (%zu bytes)", counts.leaked_bytes);
        else if (counts.occurrences[kind] > counts.distinct[kind])
            text_format(text, " (%zu occurrences)", counts.occurrences[kind]);
        separator = ", ";
    }
    if (counts.suppressed)
        text_format(text, "; %zu suppressed", counts.suppressed);
}

void tally_reset(void)
{
    wordmap_clear(&verdicts);
    wordmap_clear(&signatures);
    wordmap_clear(&leak_sizes);
    memset(&counts, 0, sizeof counts);
}
