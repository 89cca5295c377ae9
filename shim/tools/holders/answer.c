#include "tools/holders/answer.h"

#include "base/wordmap.h"
#include "launch/cli.h"
#include "report/record.h"
#include "tools/holders/origin.h"
#include "tools/holders/subject.h"
#include "tools/holders/walk.h"

#include <ctype.h>
#include <signal.h>
#include <stdlib.h>

#define MOST_ANSWERED 2000
#define NEAR 128

/* Signs that the access came through a holder. A mention counts less in each line further out. */
#define SCORE_MENTIONED 16
#define SCORE_PER_LINE 4
#define SCORE_NEAR_REGISTER 2
#define SCORE_PARAMETER 1 /* a mere copy of what the caller's line names */

struct holder {
    const struct word *word;
    const char *path, *where;
    const struct naming *naming; /* NULL without debug information */
    const struct live_block *block;
    bool is_local;
    unsigned flags, score;
    uint64_t count;
};

static struct variables variables;

static bool describe_in_frame(struct holder *holder)
{
    uint64_t address = holder->word->address;
    for (size_t i = 0; i < variables.bare_frame_count; i++) {
        const struct call_frame *frame = &variables.bare_frames[i];
        if (address < frame->registers.value[CPU_SP] || address >= frame->cfa)
            continue;
        uint64_t offset = 0;
        const char *function = process_symbol_at(frame->pc, &offset);
        holder->path = function ? formatted("a word in the frame of %.*s",
                                            (int)min_size(strcspn(function, "("), NEAR), function)
                                : formatted("a word in the frame of %s+0x%lx",
                                            path_tail(frame->module->file->path),
                                            frame->pc - frame->module->bias);
        holder->where = "stack";
        holder->flags = HOLDER_GUESS;
        holder->is_local = true;
        return true;
    }
    return false;
}

static bool describe_untyped(struct holder *holder)
{
    uint64_t address = holder->word->address;
    const struct live_block *block = holder->block;
    const struct loaded_module *module = process_module_at(address);
    if (block) {
        holder->path = formatted("offset %lu of a %lu-byte block%s%s", address - block->address,
                                 block->size, block->reached_by ? " behind " : "",
                                 block->reached_by ? block->reached_by : "");
        return true;
    }
    if (!module)
        return process.subject && describe_in_frame(holder);
    uint64_t offset = 0;
    const char *symbol = process_has_time() ? process_symbol_at(address, &offset) : NULL;
    holder->where = "global";
    holder->flags = symbol ? 0 : HOLDER_NAMELESS;
    holder->path =
        !symbol  ? formatted("%s+0x%lx", path_tail(module->file->path), address - module->bias)
        : offset ? formatted("%s+%lu", symbol, offset)
                 : symbol;
    return !(module->flags & GRAPH_RUNTIME);
}

/* False if the word is no holder. */
static bool describe(const struct word *word, struct holder *holder)
{
    const struct naming *naming = word->naming;
    *holder = (struct holder){
        .word = word, .naming = naming, .block = process_block_at(word->address), .count = 1};
    if (!naming)
        return describe_untyped(holder);
    holder->path = naming->path;
    holder->flags = naming->is_guess ? HOLDER_GUESS : 0;
    if (!holder->block && naming->root) {
        holder->where = naming->root->where;
        holder->is_local = naming->root->frame != NULL;
    }
    return naming->path && !(holder->is_local && naming->root->is_library);
}

static bool is_in_name(char character)
{
    return isalnum((unsigned char)character) || character == '_';
}

/* Whether the line has the last name of the path, as a member only if it is one. */
static bool mentions(const char *line, const char *path)
{
    const char *end = path + strlen(path);
    while (end > path && end[-1] == ']' && memrchr(path, '[', (size_t)(end - path)))
        end = memrchr(path, '[', (size_t)(end - path));
    const char *name = end;
    while (name > path && is_in_name(name[-1]))
        name--;
    size_t length = (size_t)(end - name);
    for (const char *at = line; length && (at = memmem(at, strlen(at), name, length)); at++) {
        bool is_member = at > line && (at[-1] == '.' || at[-1] == '>');
        if ((at == line || !is_in_name(at[-1])) && !is_in_name(at[length]) &&
            (name > path || !is_member))
            return true;
    }
    return false;
}

static unsigned score_of(const struct holder *holder)
{
    unsigned score = 0;
    for (size_t i = process.line_count; i-- > 0;) {
        bool is_in_scope =
            !holder->is_local || (holder->naming && holder->naming->root->frame->thread == 0 &&
                                  holder->naming->root->frame->pc == process.lines[i].pc);
        if (is_in_scope && (holder->naming || !holder->block) &&
            mentions(process.lines[i].text, holder->path))
            score = SCORE_MENTIONED - (unsigned)i * SCORE_PER_LINE;
    }
    if (score && holder->is_local && holder->naming->root->is_parameter)
        return SCORE_PARAMETER;
    if (!score && process.line_count && holder->naming)
        return 0;
    /* The address that it was loaded from may still be at hand. */
    bool is_near = false;
    for (size_t i = 0; holder->block && process.thread_count && i < CPU_REGISTER_COUNT; i++) {
        uint64_t value = process.threads[0].registers.value[i];
        is_near |= holder->word->address - value < NEAR && value >= holder->block->address;
    }
    return score + (is_near ? SCORE_NEAR_REGISTER : 0);
}

/* What outlives the call is more likely to be where the fix goes. */
static uint64_t rank_of(const struct holder *holder)
{
    return (uint64_t)holder->score << 3 | (unsigned)!holder->is_local << 2 |
           (unsigned)!(holder->flags & HOLDER_GUESS) << 1 | (holder->naming != NULL);
}

static int by_rank(const void *a, const void *b)
{
    const struct holder *first = a;
    const struct holder *second = b;
    if (rank_of(first) != rank_of(second))
        return rank_of(first) > rank_of(second) ? -1 : 1;
    if (strlen(first->path) != strlen(second->path))
        return strlen(first->path) < strlen(second->path) ? -1 : 1;
    return (first->word > second->word) - (first->word < second->word);
}

/* The same for the elements of an array, and for one member of blocks from one stack. */
static uint64_t likeness_of(const struct holder *holder)
{
    uint64_t hash = hash_step(1, process_group_of(holder->word->value));
    const char *path = holder->path;
    if (holder->block) {
        hash = hash_step(hash, holder->block->stack);
        if (!holder->naming)
            return hash_step(hash, holder->block->size > NEAR
                                       ? 0
                                       : holder->word->address - holder->block->address);
        const char *last = path + strlen(path);
        while (last > path && !strchr(".>", last[-1]))
            last--;
        path = last;
    }
    for (const char *where = holder->where; where && *where; where++)
        hash = hash_step(hash, (unsigned char)*where);
    for (bool is_index = false; *path; path++) {
        is_index = *path == '[' || (*path == '+' && !(holder->flags & HOLDER_NAMELESS)) ||
                   (is_index && isdigit((unsigned char)*path));
        if (!is_index)
            hash = hash_step(hash, (unsigned char)*path);
    }
    return hash;
}

/* Such as the start and the end of one vector. */
static bool are_one(const struct holder *a, const struct holder *b)
{
    bool is_hidden = a->naming && a->naming->is_hidden;
    return (is_hidden || a->is_local) && a->block == b->block && strcmp(a->path, b->path) == 0 &&
           a->where == b->where;
}

static size_t merge_like(struct holder *holders, size_t count)
{
    static struct wordmap first_of;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t likeness = likeness_of(&holders[i]);
        uint64_t first = wordmap_get(&first_of, likeness);
        if (first) {
            holders[first - 1].count++;
        } else {
            holders[kept++] = holders[i];
            wordmap_set(&first_of, likeness, kept);
        }
    }
    return kept;
}

static void put(const char *string)
{
    printf("%s%c", string ? string : "", '\0');
}

static void put_holder(const struct holder *holder)
{
    put(holder->path);
    put(holder->naming ? type_name(holder->naming->type) : NULL);
    put(holder->where);
    const uint64_t numbers[] = {holder->block ? holder->block->stack : 0, holder->word->address,
                                holder->word->value, holder->count, holder->flags};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        printf("%lx%c", numbers[i], '\0');
}

void holders_answer(const char *pid)
{
    /* We inherit a mask that blocks everything. */
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    static const char *executable;
    executable = formatted("/proc/%s/exe", pid);
    binaries_configure(&(struct search_paths){.debug_paths = &executable, .debug_path_count = 1});
    process_read(executable);
    variables = variables_find();
    for (size_t i = 0; i < process.leak_count && process_has_time(); i++) {
        Dwarf_Die type = origin_type(process.leaks[i].id, process.leaks[i].size);
        put(type.addr ? type_name(type) : NULL);
    }
    if (process.leak_count)
        finish(EXIT_SUCCESS);
    walk_from(&variables);

    struct holder *holders = NULL;
    size_t count = 0;
    for (size_t i = 0; i < process.word_count; i++) {
        struct holder holder;
        if (!process_group_of(process.words[i].value) || !describe(&process.words[i], &holder) ||
            (count && are_one(&holders[count - 1], &holder)))
            continue;
        holder.score = process.subject ? score_of(&holder) : 0;
        APPEND(holders, count, holder);
    }
    if (count) {
        qsort(holders, count, sizeof *holders, by_rank);
        bool has_rival = count > 1 && holders[1].score == holders->score &&
                         holders[1].is_local == holders->is_local;
        if (holders->score && !has_rival)
            holders->flags |= HOLDER_USED;
    }
    count = merge_like(holders, count);

    struct subject_names names = subject_describe();
    put(names.type);
    put(names.field);
    put(count > MOST_ANSWERED ? "there are more pointers than the search can list"
        : process.is_late     ? "the search ran out of time"
                              : NULL);
    for (size_t i = 0; i < min_size(count, MOST_ANSWERED); i++)
        put_holder(&holders[i]);
    free(holders);
    finish(EXIT_SUCCESS);
}
