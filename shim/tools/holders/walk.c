#include "tools/holders/walk.h"

#include "base/wordmap.h"
#include "launch/cli.h"

#include <dwarf.h>
#include <stdlib.h>

#define WORD sizeof(uint64_t)
#define PATH_HEAD 50
#define PATH_TAIL 70
#define GUESSING_ROUNDS 4

enum shape {
    SHAPE_NAMED,   /* the path is the object */
    SHAPE_POINTED, /* the path points to it */
    SHAPE_ARRAY,   /* the path has elements of the type */
    SHAPE_NODE,    /* the path is a container, and this is one of its nodes */
    SHAPE_CHUNK    /* or one of a deque's arrays */
};

struct object {
    enum shape shape;
    const char *path;
    Dwarf_Die type;
    struct range range;
    uint64_t base; /* the address of the type's offset 0; below it a node has its links */
    const struct variable *root;
    bool is_guess;
};

static struct object *queue;
static size_t queued, visited;

/* The first block of each allocation stack and size whose type is certain, as a place in queue. */
static struct wordmap typed_sites;

static const struct naming unused;

static void enqueue(struct object object)
{
    static struct wordmap known;
    uint64_t key = hash_step(hash_step(hash_step(1, object.range.start), object.range.end),
                             (uintptr_t)object.type.addr);
    if (!wordmap_get(&known, key) && wordmap_set(&known, key, 1))
        APPEND(queue, queued, object);
}

static uint64_t site_of(const struct live_block *block)
{
    return hash_step(hash_step(1, block->stack), block->size);
}

/* For an object that is all of its block. */
static void enqueue_whole(struct object object, struct live_block *block)
{
    object.range = (struct range){block->address, block->address + block->size};
    object.base += block->address;
    block->is_typed = true;
    size_t before = queued;
    enqueue(object);
    if (queued > before && object.shape == SHAPE_POINTED && !object.is_guess && block->stack &&
        !wordmap_get(&typed_sites, site_of(block)))
        wordmap_set(&typed_sites, site_of(block), queued);
}

static char *shortened(char *path)
{
    size_t length = strlen(path);
    if (length <= PATH_HEAD + PATH_TAIL)
        return path;
    const char *tail = strpbrk(path + length - PATH_TAIL, ".-");
    const char *gap = strstr(path, " ... ");
    size_t head = gap ? (size_t)(gap - path) : PATH_HEAD;
    while (!gap && head > 1 && !strchr(".-", path[head]))
        head--;
    if (!tail || tail < path + head + strlen(" ... "))
        return path;
    char *shorter = formatted("%.*s ... %s", (int)head, path, tail);
    free(path);
    return shorter;
}

static const char *path_to(const struct object *object, uint64_t index, const char *members)
{
    bool is_starred = *object->path == '*' && (*members || object->shape > SHAPE_POINTED);
    char *start = formatted(is_starred ? "(%s)" : "%s", object->path);
    char *path = NULL;
    if (object->shape == SHAPE_ARRAY || (object->shape == SHAPE_POINTED && index > 0))
        path = formatted("%s[%lu]%s", start, index, members);
    else if (object->shape == SHAPE_NODE || object->shape == SHAPE_CHUNK)
        path = formatted("%s[...]%s", start, members);
    else if (object->shape == SHAPE_NAMED)
        path = formatted("%s%s", start, members);
    else if (*members == '.')
        path = formatted("%s->%s", start, members + 1);
    else
        path = formatted(*members ? "(*%s)%s" : "*%s%s", start, members);
    free(start);
    return shortened(path);
}

static bool is_one_of(const char *name, const char *const *names)
{
    while (*names && strcmp(name, *names) != 0)
        names++;
    return *names != NULL;
}

#define IS_ONE_OF(name, ...) is_one_of(name, (const char *const[]){__VA_ARGS__, NULL})

static void follow_vector(const struct word *start, struct object object, struct live_block *block)
{
    uint64_t end = process_word_at(start->address + WORD);
    object.shape = SHAPE_ARRAY;
    object.base = start->value;
    object.range = (struct range){start->value, block->address + block->size};
    block->is_typed = true;
    if (end >= object.range.start && end < object.range.end) {
        for (size_t i = process_words_from(end);
             i < process.word_count && process.words[i].address < object.range.end; i++)
            process.words[i].naming = &unused;
        object.range.end = end;
    }
    enqueue(object);
}

static void follow_into_container(struct object object, const struct leaf *leaf,
                                  struct live_block *block)
{
    object.type = leaf->container.element;
    object.base = leaf->container.header_size;
    object.shape = object.base ? SHAPE_NODE : SHAPE_CHUNK;
    if (object.base) {
        enqueue_whole(object, block);
    } else if (IS_ONE_OF(leaf->member, "_M_map", "__first_")) {
        /* Any of a deque's slots may be spare. */
        object.is_guess = true;
        block->is_typed = true;
        for (size_t i = process_words_from(block->address);
             i < process.word_count && process.words[i].address < block->address + block->size;
             i++) {
            struct live_block *chunk = process_block_at(process.words[i].value);
            process.words[i].naming = &unused;
            if (chunk && chunk->address == process.words[i].value)
                enqueue_whole(object, chunk);
        }
    }
}

static void follow_pointer(const struct word *word, const struct leaf *leaf, struct object object,
                           struct live_block *block)
{
    uint64_t size = type_size(object.type);
    bool is_at_start = word->value == block->address;
    Dwarf_Die dynamic = type_of_vtable(block->first_word, block->size);
    struct leaf first;
    bool is_polymorphic =
        members_find(object.type, 0, &first) && starts_with(first.member, "_vptr");
    object.shape = type_tag(leaf->type) == DW_TAG_pointer_type ? SHAPE_POINTED : SHAPE_NAMED;
    if (dynamic.addr && is_polymorphic && (is_at_start || !leaf->is_hidden)) {
        object.type = dynamic;
        enqueue_whole(object, block);
    } else if (size >= WORD && is_at_start &&
               (size == block->size || members_are_open_ended(object.type))) {
        enqueue_whole(object, block);
    } else if (size >= WORD) {
        object.base = word->value;
        object.range =
            (struct range){word->value, min_size(word->value + size, block->address + block->size)};
        enqueue(object);
    }
}

static void follow(const struct word *word, const struct leaf *leaf)
{
    const struct naming *naming = word->naming;
    struct live_block *block = process_block_at(word->value);
    if (!block || IS_ONE_OF(leaf->member, "_M_finish", "_M_end_of_storage", "_M_buckets", "_M_pi",
                            "__end_", "__end_cap_", "__cap_", "__cntrl_"))
        return;
    if (!block->reached_by || (!block->entered_as.addr && naming->pointee.addr)) {
        block->reached_by = naming->path;
        block->entered_at = word->value - block->address;
        block->entered_as = naming->pointee;
    }
    struct object object = {.path = naming->path,
                            .type = naming->pointee,
                            .root = naming->root,
                            .is_guess = naming->is_guess};
    if (!naming->is_pointer)
        return;
    if (leaf->container.element.addr) {
        if (word->value == block->address)
            follow_into_container(object, leaf, block);
    } else if (IS_ONE_OF(leaf->member, "_M_start", "__begin_")) {
        follow_vector(word, object, block);
    } else {
        follow_pointer(word, leaf, object, block);
    }
}

static void follow_link(struct word *word, struct object node)
{
    struct live_block *next = process_block_at(word->value);
    word->naming = &unused;
    node.base -= node.range.start;
    if (next && next->address == word->value && next->size == node.range.end - node.range.start)
        enqueue_whole(node, next);
}

static void name_word(struct word *word, const struct object *object, uint64_t stride)
{
    uint64_t offset = word->address - object->base;
    uint64_t index = stride ? offset / stride : 0;
    struct leaf leaf;
    bool is_found = members_find(object->type, offset - index * stride, &leaf);
    bool is_pointer = is_found && leaf_is_pointer(&leaf);
    bool is_weak = is_found && !is_pointer && type_size(leaf.type) == 1 && !leaf.is_text;
    bool is_number = is_found && !leaf.is_text && type_size(leaf.type) == WORD;
    if (!is_pointer && !is_weak && !is_number) {
        /* Padding, text and small numbers keep parts of whatever was there before. */
        if (!word->naming && (is_found || offset < type_size(object->type)))
            word->naming = &unused;
        return;
    }
    if (is_weak && word->naming)
        return;
    bool is_handle = word->value >> CPU_ADDRESS_BITS;
    struct naming *naming = must(malloc(sizeof *naming));
    *naming = (struct naming){.path = path_to(object, index, leaf.path),
                              .root = object->root,
                              .type = leaf.shown,
                              .pointee = is_pointer ? die_type(&leaf.type) : (Dwarf_Die){0},
                              .is_pointer = is_pointer,
                              .is_guess = object->is_guess ||
                                          (!is_handle && (leaf.is_guess || !is_pointer)),
                              .is_hidden = leaf.is_hidden,
                              .is_weak = is_weak};
    word->naming = naming;
    follow(word, &leaf);
}

static void visit(struct object object)
{
    bool has_elements = object.shape == SHAPE_ARRAY || object.shape == SHAPE_CHUNK;
    uint64_t stride = has_elements ? type_size(object.type) : 0;
    for (size_t i = process_words_from(object.range.start);
         i < process.word_count && process.words[i].address < object.range.end; i++) {
        struct word *word = &process.words[i];
        if (word->naming && !word->naming->is_weak)
            continue;
        if (i % 64 == 0 && !process_has_time())
            return;
        if (object.shape == SHAPE_NODE && word->address < object.base)
            follow_link(word, object);
        else if (process_group_of(word->value) || process_block_at(word->value))
            name_word(word, &object, stride);
    }
}

static void visit_queue(void)
{
    while (visited < queued && !process.is_late)
        visit(queue[visited++]);
}

/* The one struct that has the block's size and, at that offset, what its pointer points to. */
static size_t count_around(const struct live_block *block, Dwarf_Die *type)
{
    static struct wordmap known;
    struct result {
        size_t count;
        Dwarf_Die type;
    };
    uint64_t key = hash_step(
        hash_step(hash_step(1, (uintptr_t)block->entered_as.addr), block->size), block->entered_at);
    struct result *result = (struct result *)wordmap_get(&known, key);
    if (!result) {
        result = must(calloc(1, sizeof *result));
        result->count = types_around(type_peeled(block->entered_as), block->entered_at, block->size,
                                     true, &result->type);
        wordmap_set(&known, key, (uintptr_t)result);
    }
    *type = result->type;
    return result->count;
}

/* For a block that only a void pointer leads to, or a pointer to a part of it. */
static void guess_type(struct live_block *block)
{
    struct object object = {.shape = SHAPE_POINTED,
                            .type = type_of_vtable(block->first_word, block->size)};
    uint64_t sibling = wordmap_get(&typed_sites, site_of(block));
    uint64_t element = type_size(block->entered_as);
    object.is_guess = !object.type.addr;
    if (!object.type.addr && sibling)
        object.type = queue[sibling - 1].type;
    Dwarf_Die around = {0};
    size_t candidates = object.type.addr || !element ? 0 : count_around(block, &around);
    if (element >= WORD && !object.type.addr && !block->entered_at && block->size % element == 0 &&
        candidates != 1) {
        object.shape = SHAPE_ARRAY;
        object.type = block->entered_as;
        object.path = block->reached_by;
        enqueue_whole(object, block);
        return;
    }
    if (candidates == 1)
        object.type = around;
    if (!object.type.addr)
        return;
    const char *name = type_name(object.type);
    if (starts_with(name, "std::_"))
        return;
    object.shape = block->reached_by ? SHAPE_POINTED : SHAPE_NAMED;
    object.path = !block->reached_by  ? formatted("(some %s)", name)
                  : block->entered_at ? formatted("container_of(%s, %s)", block->reached_by, name)
                                      : formatted("((%s *)%s)", name, block->reached_by);
    enqueue_whole(object, block);
}

void walk_from(const struct variables *variables)
{
    /* The library's locals come last, so that a path starts with a name from the program. */
    for (int of_library = 0; of_library <= 1; of_library++) {
        for (size_t i = 0; i < variables->count; i++) {
            const struct variable *variable = &variables->all[i];
            if (variable->is_library == of_library)
                enqueue((struct object){SHAPE_NAMED, variable->name, variable->type,
                                        variable->range, variable->range.start - variable->offset,
                                        variable, false});
        }
        visit_queue();
    }
    for (int round = 1; round <= GUESSING_ROUNDS; round++) {
        for (size_t i = 0; i < process.block_count && process_has_time(); i++)
            if (!process.blocks[i].is_typed &&
                (process.blocks[i].reached_by || round == GUESSING_ROUNDS))
                guess_type(&process.blocks[i]);
        visit_queue();
    }
}
