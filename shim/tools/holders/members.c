#include "tools/holders/members.h"

#include "base/text.h"

#include <dwarf.h>

#define DEEPEST 48
#define MOST_DIMENSIONS 8

/* libstdc++'s, then libc++'s. */
static const struct {
    const char *name;
    unsigned parameter, header_words;
} containers[] = {{"_Rb_tree<", 1, 4},           {"_List_base<", 0, 2},   {"_Hashtable<", 1, 1},
                  {"_Fwd_list_base<", 0, 1},     {"_Deque_base<", 0, 0},  {"__tree<", 0, 4},
                  {"__list_imp<", 0, 2},         {"__hash_table<", 0, 2}, {"__deque_base<", 0, 0},
                  {"__forward_list_base<", 0, 1}};

bool leaf_is_pointer(const struct leaf *leaf)
{
    int tag = type_tag(leaf->type);
    return tag == DW_TAG_pointer_type || tag == DW_TAG_reference_type ||
           tag == DW_TAG_rvalue_reference_type;
}

static Dwarf_Die template_parameter(Dwarf_Die *type, unsigned number)
{
    Dwarf_Die child;
    for (int end = dwarf_child(type, &child); !end; end = dwarf_siblingof(&child, &child))
        if (dwarf_tag(&child) == DW_TAG_template_type_parameter && number-- == 0)
            return die_type(&child);
    return (Dwarf_Die){0};
}

static void note_container(Dwarf_Die *type, struct leaf *leaf)
{
    const char *name = die_name(type);
    for (size_t i = 0; name && i < COUNT_OF(containers); i++)
        if (starts_with(name, containers[i].name))
            leaf->container = (struct container){template_parameter(type, containers[i].parameter),
                                                 containers[i].header_words * sizeof(void *)};
    leaf->is_text |= name && starts_with(name, "basic_string<");
}

/* The rest of the path, which is about to name something of this type. */
static struct text step_to(struct leaf *leaf, Dwarf_Die type)
{
    size_t length = strlen(leaf->path);
    leaf->shown = type;
    leaf->is_hidden = false;
    leaf->container = (struct container){0};
    return text_in(leaf->path + length, sizeof leaf->path - length);
}

static bool descend(Dwarf_Die type, uint64_t offset, struct leaf *leaf, unsigned depth);

// NOLINTBEGIN(misc-no-recursion): DWARF nests, and the depth is bounded
static bool enter_array(Dwarf_Die *array, uint64_t offset, struct leaf *leaf, unsigned depth)
{
    Dwarf_Die element = die_type(array);
    uint64_t size = type_size(element);
    uint64_t counts[MOST_DIMENSIONS];
    size_t rank = 0;
    Dwarf_Die range;
    for (int end = dwarf_child(array, &range); !end && rank < MOST_DIMENSIONS;
         end = dwarf_siblingof(&range, &range)) {
        Dwarf_Attribute attribute;
        Dwarf_Word count = 0;
        if (dwarf_formudata(dwarf_attr(&range, DW_AT_upper_bound, &attribute), &count) == 0)
            count++;
        else
            dwarf_formudata(dwarf_attr(&range, DW_AT_count, &attribute), &count);
        counts[rank++] = count;
    }
    if (!size)
        return false;
    /* The library's raw storage has no elements that its user knows of. */
    for (size_t i = 0; i < rank && !(leaf->is_hidden && size == 1); i++) {
        uint64_t stride = size;
        for (size_t inner = i + 1; inner < rank; inner++)
            stride *= max_size(counts[inner], 1);
        struct text text = step_to(leaf, element);
        text_format(&text, "[%lu]", offset / max_size(stride, 1));
        offset %= max_size(stride, 1);
    }
    return descend(element, offset % size, leaf, depth + 1);
}

static bool enter_member(Dwarf_Die *record, Dwarf_Die *member, uint64_t offset, struct leaf *leaf,
                         unsigned depth)
{
    const char *name = dwarf_tag(member) == DW_TAG_member ? die_name(member) : NULL;
    const char *record_name = die_name(record);
    if (name) {
        leaf->member = name;
        /* GCC names a captured variable so. */
        if (starts_with(name, "__") && (!record_name || *record_name == '<') && !leaf->is_hidden)
            name += 2;
        if (starts_with(name, "_M_") || starts_with(name, "__")) {
            leaf->is_hidden = true;
        } else {
            if (!*leaf->path && record_name)
                leaf->owner = *record;
            struct text text = step_to(leaf, die_type(member));
            text_format(&text, ".%s", name);
        }
    }
    return descend(die_type(member), offset, leaf, depth + 1);
}

static bool is_open_array(Dwarf_Die type)
{
    return type_tag(type_peeled(type)) == DW_TAG_array_type && type_size(type) == 0;
}

static bool enter_record(Dwarf_Die *record, uint64_t offset, struct leaf *leaf, unsigned depth)
{
    note_container(record, leaf);
    const struct leaf outside = *leaf;
    size_t found = 0;
    Dwarf_Die member;
    for (int end = dwarf_child(record, &member); !end; end = dwarf_siblingof(&member, &member)) {
        uint64_t start = 0;
        if (!member_offset(&member, &start) || start > offset ||
            (offset - start >= type_size(die_type(&member)) && !is_open_array(die_type(&member))))
            continue;
        struct leaf inside = outside;
        if (!enter_member(record, &member, offset - start, &inside, depth))
            continue;
        if (found++ == 0 || (leaf_is_pointer(&inside) && !leaf_is_pointer(leaf)))
            *leaf = inside;
        if (dwarf_tag(record) != DW_TAG_union_type)
            break;
    }
    leaf->is_guess |= found > 1;
    return found > 0;
}

static bool descend(Dwarf_Die type, uint64_t offset, struct leaf *leaf, unsigned depth)
{
    type = type_peeled(type);
    if (!type.addr || depth > DEEPEST)
        return false;
    if (type_is_record(type))
        return enter_record(&type, offset, leaf, depth);
    if (dwarf_tag(&type) == DW_TAG_array_type)
        return enter_array(&type, offset, leaf, depth);
    leaf->type = type;
    return offset < type_size(type);
}
// NOLINTEND(misc-no-recursion)

bool members_find(Dwarf_Die type, uint64_t offset, struct leaf *leaf)
{
    *leaf = (struct leaf){.shown = type, .owner = type, .member = ""};
    return descend(type, offset, leaf, 0);
}

bool members_are_open_ended(Dwarf_Die type)
{
    struct leaf leaf;
    return type_is_record(type_peeled(type)) && members_find(type, type_size(type), &leaf);
}
