#include "api/typed/field.h"

#include "api/zone/sparse.h"

#define ONLY_DOMAIN 0

static struct sparse cells;

static const struct type *type_with_handles(unsigned tag)
{
    const struct type *type = type_with_tag(tag);
    return type && type->has_handles ? type : NULL;
}

static struct field_walk fields_at(unsigned tag, uintptr_t address, size_t size)
{
    const struct type *type = type_with_handles(tag);
    return (struct field_walk){.type = type, .element = address, .end = type ? address + size : 0};
}

struct field_walk fields_of(dg_handle h)
{
    return fields_at(tag_of(h), address_of(h), size_of(h));
}

dg_handle *fields_next(struct field_walk *walk)
{
    while (walk->element < walk->end) {
        const struct dg_field_ *run = &walk->type->runs[walk->run];
        if (run->type_class == DG_HANDLE_CLASS_ && walk->offset < run->size) {
            walk->offset += sizeof(dg_handle);
            return (dg_handle *)(walk->element + run->offset + walk->offset) - 1;
        }
        walk->offset = 0;
        if (++walk->run == walk->type->run_count) {
            walk->run = 0;
            walk->element += walk->type->size;
        }
    }
    return NULL;
}

static struct cell *cell_at(uintptr_t address)
{
    return (struct cell *)sparse_at(&cells, ONLY_DOMAIN, address / sizeof(dg_handle));
}

struct cell *field_cell(const dg_handle *place)
{
    struct cell *cell = cell_at((uintptr_t)place);
    return cell && cell->owner ? cell : NULL;
}

bool fields_reserve(unsigned tag, uintptr_t address, size_t size)
{
    return !type_with_handles(tag) ||
           sparse_hold(&cells, ONLY_DOMAIN, sparse_words(address, size, sizeof(dg_handle)));
}

void fields_unreserve(unsigned tag, uintptr_t address, size_t size)
{
    if (type_with_handles(tag))
        sparse_drop(&cells, ONLY_DOMAIN, sparse_words(address, size, sizeof(dg_handle)));
}

static void claim(dg_handle h, struct field_walk walk)
{
    for (dg_handle *place = NULL; (place = fields_next(&walk));)
        *cell_at((uintptr_t)place) = (struct cell){.owner = index_of(h)};
}

void fields_claim(dg_handle h)
{
    claim(h, fields_of(h));
}

/* Moves the cells of the first kept bytes to address, and ends the others. */
static void vacate(dg_handle h, uintptr_t address, size_t kept, struct losses *losses)
{
    struct field_walk walk = fields_of(h);
    for (dg_handle *place = NULL; (place = fields_next(&walk));) {
        size_t offset = (uintptr_t)place - address_of(h);
        struct cell *old = cell_at((uintptr_t)place);
        struct cell cell = *old;
        *old = (struct cell){0};
        if (offset < kept)
            *cell_at(address + offset) = cell;
        else
            count_release(&cell, *place, losses);
    }
    fields_unreserve(tag_of(h), address_of(h), size_of(h));
}

bool fields_move(dg_handle h, uintptr_t address, size_t size, struct losses *losses)
{
    if (!fields_reserve(tag_of(h), address, size))
        return false;
    vacate(h, address, size, losses);
    if (size > size_of(h))
        claim(h, fields_at(tag_of(h), address + size_of(h), size - size_of(h)));
    return true;
}

void fields_release(dg_handle h, struct losses *losses)
{
    struct field_walk walk = fields_of(h);
    for (dg_handle *place = NULL; (place = fields_next(&walk));)
        count_release(cell_at((uintptr_t)place), *place, losses);
}

void fields_close(dg_handle h, struct losses *losses)
{
    vacate(h, 0, 0, losses);
}
