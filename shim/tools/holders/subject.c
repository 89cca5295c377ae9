#include "tools/holders/subject.h"

#include "launch/cli.h"
#include "tools/holders/origin.h"
#include "tools/holders/walk.h"

#include <dwarf.h>

#define MOST_ASKED 32

/* In rising order. */
enum certainty {
    KNOWS_NOTHING,
    KNOWS_PART, /* an object lies in the block, but the block may be more */
    KNOWS_ARRAY,
    KNOWS_WHOLE
};

struct reading {
    enum certainty certainty;
    Dwarf_Die type;
    uint64_t offset; /* of the object in the block */
};

static struct reading reading_of(Dwarf_Die type, uint64_t offset)
{
    uint64_t size = type_size(type);
    uint64_t whole = process.subject->size;
    while (type_tag(type) == DW_TAG_const_type || type_tag(type) == DW_TAG_volatile_type)
        type = die_type(&type);
    Dwarf_Die record = type_peeled(type);
    if (!type_is_record(record) || !size || offset + size > whole)
        return (struct reading){0};
    Dwarf_Die outer = {0};
    size_t derived = types_around(record, offset, whole, false, &outer);
    if (size == whole || (offset == 0 && members_are_open_ended(type)))
        return (struct reading){derived ? KNOWS_PART : KNOWS_WHOLE, type, 0};
    if (derived == 1)
        return (struct reading){KNOWS_WHOLE, outer, 0};
    bool is_array = offset % size == 0 && whole % size == 0 &&
                    types_around(record, offset, whole, true, &outer) == 0;
    return (struct reading){is_array ? KNOWS_ARRAY : KNOWS_PART, type, is_array ? 0 : offset};
}

static const char *field_at(struct reading reading, uint64_t offset)
{
    struct leaf leaf;
    offset -= reading.offset;
    if (reading.certainty == KNOWS_ARRAY)
        offset %= type_size(reading.type);
    if (!members_find(reading.type, offset, &leaf) || *leaf.path != '.' || leaf.is_guess ||
        starts_with(leaf.member, "_vptr"))
        return NULL;
    return formatted("%s::%s", type_name(leaf.owner), leaf.path + 1);
}

struct subject_names subject_describe(void)
{
    const struct graph_item *subject = process.subject;
    struct subject_names names = {0};
    struct reading best = {0};
    for (size_t i = 0, asked = 0; subject && i < process.word_count && asked < MOST_ASKED; i++) {
        const struct word *word = &process.words[i];
        const struct naming *naming = word->naming;
        if (!naming || !naming->pointee.addr || naming->is_guess ||
            !process_group_of(word->value) || (naming->root && naming->root->is_library))
            continue;
        asked++;
        uint64_t offset = word->value >> CPU_ADDRESS_BITS ? 0 : word->value - subject->address;
        struct reading reading = reading_of(naming->pointee, offset);
        if (reading.certainty > best.certainty)
            best = reading;
    }
    Dwarf_Die written = subject && best.certainty < KNOWS_WHOLE
                            ? origin_type(subject->id, subject->size)
                            : (Dwarf_Die){0};
    if (written.addr)
        best = (struct reading){KNOWS_WHOLE, written, 0};
    if (!best.certainty)
        return names;
    if (best.certainty == KNOWS_WHOLE)
        names.type = type_name(best.type);
    if (best.certainty == KNOWS_ARRAY)
        names.type =
            formatted("%s[%lu]", type_name(best.type), subject->size / type_size(best.type));
    if (subject->value - subject->address < subject->size)
        names.field = field_at(best, subject->value - subject->address);
    return names;
}
