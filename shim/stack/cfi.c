#include "stack/cfi.h"

#include "stack/debug_frame.h"

/* Of a pointer's encoding: the bits that give its size, and some of their values. */
enum {
    SIZE_MASK = 0x07,
    TWO_BYTES = 0x02,
    FOUR_BYTES = 0x03,
    LEB128 = 0x01,
    RELATIVE_TO_INDEX = 0x3b
};

/* A CIE, which functions share, or an FDE. */
struct frame_entry {
    struct cfi_bytes body;
    const uint8_t *link_place;
    uint64_t link; /* says where an FDE's CIE is */
    bool is_debug_cie;
};

struct common {
    struct cfi cfi;
    uint8_t pointer_encoding;
    bool has_extras;
};

static uint64_t take(struct cfi_bytes *bytes, unsigned size)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < size; i++, bytes->at++)
        if (bytes->at < bytes->end)
            value |= (uint64_t)*bytes->at << 8 * i;
    return value;
}

uint64_t cfi_take_number(struct cfi_bytes *bytes)
{
    uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint64_t byte = take(bytes, 1);
        value |= (byte & 0x7f) << shift % 64;
        if (byte < 0x80)
            return value;
    }
}

static uint64_t take_pointer(struct cfi_bytes *bytes, uint8_t encoding)
{
    unsigned size = encoding & SIZE_MASK;
    return size == LEB128 ? cfi_take_number(bytes)
                          : take(bytes, size == TWO_BYTES    ? 2
                                        : size == FOUR_BYTES ? 4
                                                             : 8);
}

static bool take_block(struct cfi_bytes *bytes, uint64_t length, struct cfi_bytes *block)
{
    if (bytes->at > bytes->end || length > (size_t)(bytes->end - bytes->at))
        return false;
    *block = (struct cfi_bytes){bytes->at, bytes->at + length};
    bytes->at += length;
    return true;
}

static bool take_entry(struct cfi_bytes *section, struct frame_entry *entry)
{
    uint64_t length = take(section, 4);
    bool is_wide = length == UINT32_MAX;
    if (!take_block(section, is_wide ? take(section, 8) : length, &entry->body))
        return false;
    entry->link_place = entry->body.at;
    entry->link = take(&entry->body, is_wide ? 8 : 4);
    entry->is_debug_cie = entry->link == (is_wide ? UINT64_MAX : UINT32_MAX);
    return true;
}

static bool entry_at(struct cfi_bytes section, uintptr_t address, struct frame_entry *entry)
{
    bool is_inside = address >= (uintptr_t)section.at && address < (uintptr_t)section.end;
    section.at = (const uint8_t *)address;
    return is_inside && take_entry(&section, entry);
}

static void read_extras(const uint8_t *letters, struct cfi_bytes extras, struct common *common)
{
    for (; *letters; letters++) {
        if (*letters == 'R')
            common->pointer_encoding = (uint8_t)take(&extras, 1);
        else if (*letters == 'L')
            take(&extras, 1);
        else if (*letters == 'P')
            take_pointer(&extras, (uint8_t)take(&extras, 1));
        else if (*letters == 'S')
            common->cfi.is_signal_frame = true;
    }
}

static bool read_common(struct cfi_bytes section, uintptr_t address, struct common *common)
{
    struct frame_entry cie;
    if (!entry_at(section, address, &cie))
        return false;
    struct cfi_bytes *body = &cie.body;
    uint64_t version = take(body, 1);
    const uint8_t *letters = body->at;
    while (take(body, 1) != 0)
        continue;
    if (version >= 4)
        take(body, 2); /* the sizes of an address and a segment */
    *common = (struct common){.cfi.factors.at = body->at};
    cfi_take_number(body);
    cfi_take_number(body);
    common->cfi.factors.end = body->at;
    common->cfi.return_column = (uint8_t)(version == 1 ? take(body, 1) : cfi_take_number(body));
    if (body->at > body->end)
        return false;
    common->has_extras = *letters == 'z';
    struct cfi_bytes extras = {0};
    if (common->has_extras ? !take_block(body, cfi_take_number(body), &extras) : *letters != '\0')
        return false;
    read_extras(letters, extras, common);
    common->cfi.programs[0] = *body;
    return true;
}

static bool read_function(struct cfi_bytes section, struct cfi_bytes body, uintptr_t cie,
                          uintptr_t start, struct cfi *found)
{
    struct common common;
    if (!read_common(section, cie, &common))
        return false;
    *found = common.cfi;
    take_pointer(&body, common.pointer_encoding);
    found->code = (struct range){start, start + take_pointer(&body, common.pointer_encoding)};
    struct cfi_bytes extras;
    bool is_whole = take_block(&body, common.has_extras ? cfi_take_number(&body) : 0, &extras);
    found->programs[1] = body;
    return is_whole;
}

/* The usual .eh_frame_hdr: a sorted table of 32-bit offsets from its own start. */
struct frame_index {
    uint8_t version, frames_encoding, count_encoding, table_encoding;
    int32_t frames;
    uint32_t count;
    struct {
        int32_t code, entry;
    } table[];
};

static bool is_searchable(const struct frame_index *index)
{
    return index && index->version == 1 && (index->frames_encoding & SIZE_MASK) == FOUR_BYTES &&
           index->count_encoding == FOUR_BYTES && index->table_encoding == RELATIVE_TO_INDEX;
}

static bool find_in_eh_frame(const struct module *module, uintptr_t pc, struct cfi *found)
{
    const struct frame_index *index = module->frame_index;
    if (!is_searchable(index))
        return false;
    uintptr_t base = (uintptr_t)index;
    size_t below = 0;
    for (size_t above = index->count; below < above;) {
        size_t middle = (below + above) / 2;
        if (base + index->table[middle].code <= pc)
            below = middle + 1;
        else
            above = middle;
    }
    struct cfi_bytes image = {(const uint8_t *)module->range.start,
                              (const uint8_t *)module->range.end};
    struct frame_entry fde;
    return below > 0 && entry_at(image, base + index->table[below - 1].entry, &fde) &&
           read_function(image, fde.body, (uintptr_t)fde.link_place - fde.link,
                         base + index->table[below - 1].code, found) &&
           range_contains(found->code, pc);
}

static bool find_in_debug_frame(const struct module *module, uintptr_t pc, struct cfi *found)
{
    struct range copy = debug_frame_of(module);
    const struct cfi_bytes section = {(const uint8_t *)copy.start, (const uint8_t *)copy.end};
    struct frame_entry fde;
    for (struct cfi_bytes rest = section; rest.at < rest.end && take_entry(&rest, &fde);) {
        struct cfi_bytes bounds = fde.body;
        uint64_t start = take(&bounds, sizeof start);
        uint64_t size = take(&bounds, sizeof size);
        /* The linker keeps the entries of the functions that it discards, at address 0. */
        if (!fde.is_debug_cie && start != 0 && start <= pc - module->bias &&
            pc - module->bias - start < size)
            return read_function(section, fde.body, copy.start + fde.link, module->bias + start,
                                 found);
    }
    return false;
}

bool cfi_find(const struct module *module, uintptr_t pc, struct cfi *found)
{
    return find_in_eh_frame(module, pc, found) || find_in_debug_frame(module, pc, found);
}
