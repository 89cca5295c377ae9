#include "tools/holders/types.h"

#include "base/wordmap.h"
#include "launch/cli.h"
#include "tools/holders/process.h"

#include <dwarf.h>
#include <stdlib.h>

#define DEEPEST 16
#define AMBIGUOUS UINT64_MAX

static struct definition {
    Dwarf_Die die;
    uint64_t size;
    bool is_alias; /* of a record that has a name of its own */
} * definitions;
static size_t definition_count;

/* Each value is an index plus 1. */
static struct wordmap by_name, by_name_and_size;

const char *die_name(Dwarf_Die *die)
{
    return die->addr ? dwarf_diename(die) : NULL;
}

Dwarf_Die die_type(Dwarf_Die *die)
{
    Dwarf_Attribute attribute;
    Dwarf_Die type;
    return die->addr && dwarf_formref_die(dwarf_attr_integrate(die, DW_AT_type, &attribute), &type)
               ? type
               : (Dwarf_Die){0};
}

int type_tag(Dwarf_Die type)
{
    return type.addr ? dwarf_tag(&type) : 0;
}

bool type_is_record(Dwarf_Die type)
{
    int tag = type_tag(type);
    return tag == DW_TAG_structure_type || tag == DW_TAG_class_type || tag == DW_TAG_union_type;
}

/* Compilers and the demangler space template arguments differently. */
static uint64_t hash_of_name(const char *name)
{
    uint64_t hash = 1;
    for (; *name; name++)
        if (*name != ' ')
            hash = hash_step(hash, (unsigned char)*name);
    return hash;
}

static Dwarf_Die definition_in(const struct wordmap *map, uint64_t key)
{
    uint64_t number = wordmap_get(map, key);
    return number && number != AMBIGUOUS ? definitions[number - 1].die : (Dwarf_Die){0};
}

Dwarf_Die type_peeled(Dwarf_Die type)
{
    Dwarf_Attribute attribute;
    if (!type.addr || dwarf_peel_type(&type, &type) != 0)
        return (Dwarf_Die){0};
    dwarf_formref_die(dwarf_attr(&type, DW_AT_signature, &attribute), &type);
    if (!dwarf_hasattr(&type, DW_AT_declaration) || !die_name(&type))
        return type;
    Dwarf_Die definition = definition_in(&by_name, hash_of_name(die_name(&type)));
    return definition.addr ? definition : type;
}

uint64_t type_size(Dwarf_Die type)
{
    Dwarf_Word size = 0;
    type = type_peeled(type);
    return type.addr && dwarf_aggregate_size(&type, &size) == 0 ? size : 0;
}

bool member_offset(Dwarf_Die *member, uint64_t *offset)
{
    int tag = dwarf_tag(member);
    Dwarf_Attribute attribute;
    *offset = 0;
    if ((tag != DW_TAG_member && tag != DW_TAG_inheritance) ||
        dwarf_hasattr(member, DW_AT_declaration) || dwarf_hasattr(member, DW_AT_bit_size))
        return false;
    return !dwarf_attr(member, DW_AT_data_member_location, &attribute) ||
           dwarf_formudata(&attribute, offset) == 0;
}

/* Drops the template arguments that nobody writes. */
static char *without_defaults(char *name)
{
    static const char *const defaults[] = {", std::allocator<",   ", std::default_delete<",
                                           ", std::char_traits<", ", std::less<",
                                           ", std::hash<",        ", std::equal_to<"};
    for (char *at; (at = strstr(name, "__cxx11::")) || (at = strstr(name, "__1::"));)
        memmove(at, strchr(at, ':') + 2, strlen(strchr(at, ':') + 2) + 1);
    for (size_t i = 0; i < COUNT_OF(defaults); i++) {
        for (char *start; (start = strstr(name, defaults[i]));) {
            char *end = start + strlen(defaults[i]);
            for (int depth = 1; depth && *end; end++)
                depth += (*end == '<') - (*end == '>');
            end += *end == ' ';
            memmove(start, end, strlen(end) + 1);
        }
    }
    for (char *at; (at = strstr(name, "basic_string<char>"));) {
        const char *rest = at + strlen("basic_string<char>");
        memmove(mempcpy(at, "string", strlen("string")), rest, strlen(rest) + 1);
    }
    return name;
}

static const char *qualified_name(Dwarf_Die type)
{
    char *name = must(strdup(die_name(&type)));
    Dwarf_Die *scopes = NULL;
    int count = dwarf_getscopes_die(&type, &scopes);
    for (int i = 1; i < count; i++) {
        if (!type_is_record(scopes[i]) && dwarf_tag(&scopes[i]) != DW_TAG_namespace)
            break;
        if (!die_name(&scopes[i]))
            continue;
        char *longer = formatted("%s::%s", die_name(&scopes[i]), name);
        free(name);
        name = longer;
    }
    free(scopes);
    return without_defaults(name);
}

// NOLINTNEXTLINE(misc-no-recursion): DWARF nests, and the depth is bounded
static const char *spell(Dwarf_Die type, unsigned depth)
{
    if (!type.addr || depth > DEEPEST)
        return "void";
    int tag = dwarf_tag(&type);
    if (die_name(&type) && tag != DW_TAG_pointer_type) {
        /* The typedefs inside the standard library's templates mean nothing to their users. */
        const char *name = qualified_name(type);
        bool is_inner = tag == DW_TAG_typedef && (strstr(name, ">::") || strstr(name, "std::_"));
        return is_inner ? spell(die_type(&type), depth + 1) : name;
    }
    if (type_is_record(type))
        return "(unnamed)";
    const char *inner = spell(die_type(&type), depth + 1);
    const char *gap = strchr("*&", inner[strlen(inner) - 1]) ? "" : " ";
    switch (tag) {
    case DW_TAG_pointer_type:
        return formatted("%s%s*", inner, gap);
    case DW_TAG_reference_type:
    case DW_TAG_rvalue_reference_type:
        return formatted("%s%s&", inner, gap);
    case DW_TAG_const_type:
        return *gap ? formatted("const %s", inner) : inner;
    case DW_TAG_array_type:
        return formatted("%s[]", inner);
    case DW_TAG_subroutine_type:
        return formatted("%s ()", inner);
    default:
        return inner;
    }
}

const char *type_name(Dwarf_Die type)
{
    static struct wordmap known;
    const char *name = (const char *)wordmap_get(&known, (uintptr_t)type.addr);
    if (!name)
        wordmap_set(&known, (uintptr_t)type.addr, (uintptr_t)(name = spell(type, 0)));
    return name;
}

void types_add(Dwarf_Die *type)
{
    Dwarf_Die record = dwarf_tag(type) == DW_TAG_typedef ? die_type(type) : *type;
    int size = type_is_record(record) ? dwarf_bytesize(&record) : 0;
    if (size <= 0 || !die_name(type))
        return;
    uint64_t name = hash_of_name(die_name(type));
    bool is_namesake = record.addr != type->addr && die_name(&record) &&
                       strcmp(die_name(&record), die_name(type)) == 0;
    if (is_namesake || wordmap_get(&by_name_and_size, hash_step(name, (uint64_t)size)))
        return;
    APPEND(
        definitions, definition_count,
        (struct definition){*type, (uint64_t)size, record.addr != type->addr && die_name(&record)});
    wordmap_set(&by_name_and_size, hash_step(name, (uint64_t)size), definition_count);
    if (record.addr == type->addr)
        wordmap_set(&by_name, name, wordmap_get(&by_name, name) ? AMBIGUOUS : definition_count);
}

Dwarf_Die type_named(const char *name, uint64_t size)
{
    return definition_in(&by_name_and_size, hash_step(hash_of_name(name), size));
}

Dwarf_Die type_of_vtable(uint64_t address, uint64_t size)
{
    static struct wordmap hashes;
    if (address % sizeof address || !process_module_at(address))
        return (Dwarf_Die){0};
    uint64_t hash = wordmap_get(&hashes, address);
    if (!hash) {
        uint64_t offset = 0;
        const char *name = process_symbol_at(address, &offset);
        name = name && starts_with(name, "vtable for ") ? name + strlen("vtable for ") : "";
        for (const char *colons; (colons = strstr(name, "::")) && colons < strchrnul(name, '<');)
            name = colons + 2;
        wordmap_set(&hashes, address, hash = hash_of_name(name));
    }
    return definition_in(&by_name_and_size, hash_step(hash, size));
}

// NOLINTNEXTLINE(misc-no-recursion): DWARF nests, and the depth is bounded
static bool has_at(Dwarf_Die outer, const char *name, uint64_t offset, bool with_members,
                   unsigned depth)
{
    Dwarf_Die member;
    if (depth > DEEPEST || !type_is_record(outer))
        return false;
    for (int end = dwarf_child(&outer, &member); !end; end = dwarf_siblingof(&member, &member)) {
        uint64_t start = 0;
        if (!member_offset(&member, &start) || start > offset ||
            (!with_members && dwarf_tag(&member) != DW_TAG_inheritance))
            continue;
        Dwarf_Die type = type_peeled(die_type(&member));
        if ((start == offset && die_name(&type) && strcmp(die_name(&type), name) == 0) ||
            has_at(type, name, offset - start, with_members, depth + 1))
            return true;
    }
    return false;
}

size_t types_around(Dwarf_Die inner, uint64_t offset, uint64_t size, bool with_members,
                    Dwarf_Die *found)
{
    size_t count = 0;
    const char *name = die_name(&inner);
    for (size_t i = 0; name && i < definition_count; i++) {
        if (definitions[i].size == size && !definitions[i].is_alias &&
            has_at(type_peeled(definitions[i].die), name, offset, with_members, 0)) {
            *found = definitions[i].die;
            count++;
        }
    }
    return count;
}
