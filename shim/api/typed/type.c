#include "api/typed/type.h"

#include "api/handle/unload.h"
#include "api/zone/zone.h"
#include "base/meta.h"
#include "base/notice.h"
#include "base/wordmap.h"

#include <errno.h>
#include <string.h>

/* What __builtin_classify_type gives for int, char, enum and bool. C and C++ disagree on which of
 * them a field is. */
#define FIRST_INTEGER_CLASS 1
#define LAST_INTEGER_CLASS 4

/* In a descriptor's tag, it makes the comparison in DG_AS fail for every handle. */
#define TAG_NEEDS_CALL (LAST_TAG + 1)

atomic_bool procedures_in_use, objects_in_use;

/* From each descriptor in a loaded module to its tag. */
static struct wordmap descriptors;

static struct type **types;
static _Atomic unsigned next_tag = FIRST_TYPE_TAG;

const struct type *type_with_tag(unsigned tag)
{
    return tag >= FIRST_TYPE_TAG && tag < next_tag ? types[tag] : NULL;
}

static size_t record_size(const struct dg_type_ *descriptor)
{
    return sizeof(struct type) + descriptor->field_count * sizeof(struct dg_field_) +
           strlen(descriptor->name) + 1;
}

static void insert_in_order(struct type *type, struct dg_field_ field)
{
    if (field.type_class >= FIRST_INTEGER_CLASS && field.type_class <= LAST_INTEGER_CLASS)
        field.type_class = FIRST_INTEGER_CLASS;
    size_t index = type->run_count++;
    for (; index > 0 && type->runs[index - 1].offset > field.offset; index--)
        type->runs[index] = type->runs[index - 1];
    type->runs[index] = field;
}

static bool are_alike(struct dg_field_ a, struct dg_field_ b)
{
    return a.type_class == b.type_class && a.leaf_size == b.leaf_size;
}

/* After this, two ints in a row and an array of two look the same. */
static void join_runs(struct type *type)
{
    size_t count = 0;
    for (size_t i = 0; i < type->run_count; i++) {
        struct dg_field_ *last = count > 0 ? &type->runs[count - 1] : NULL;
        if (last && are_alike(*last, type->runs[i]) &&
            last->offset + last->size == type->runs[i].offset)
            last->size += type->runs[i].size;
        else
            type->runs[count++] = type->runs[i];
    }
    type->run_count = count;
}

static struct type *copy(const struct dg_type_ *descriptor)
{
    struct type *type = meta_alloc(record_size(descriptor));
    if (!type)
        return NULL;
    type->size = descriptor->size;
    type->assign = descriptor->assign;
    type->name = memcpy(&type->runs[descriptor->field_count], descriptor->name,
                        strlen(descriptor->name) + 1);
    for (size_t i = 0; i < descriptor->field_count; i++) {
        insert_in_order(type, descriptor->fields[i]);
        type->has_handles |= descriptor->fields[i].type_class == DG_HANDLE_CLASS_;
    }
    join_runs(type);
    return type;
}

/* Counting and tracing must be able to trust a handle field. */
static bool check_handles(const struct type *type, struct api_fault *fault)
{
    size_t end = 0;
    size_t end_of_handles = 0;
    for (const struct dg_field_ *run = type->runs; run < type->runs + type->run_count; run++) {
        bool handles = run->type_class == DG_HANDLE_CLASS_;
        if (run->offset < (handles ? end : end_of_handles) ||
            (handles && run->leaf_size != sizeof(dg_handle))) {
            fault_set(fault, ERROR_TYPE_MISMATCH, DG_NONE,
                      "the descriptor of %s has a handle at offset %zu that is something else too",
                      type->name, run->offset);
            return false;
        }
        end = max_size(end, run->offset + run->size);
        end_of_handles = handles ? end : end_of_handles;
    }
    return true;
}

static bool have_same_shape(const struct type *a, const struct type *b)
{
    if (a->size != b->size || a->run_count != b->run_count)
        return false;
    for (size_t i = 0; i < a->run_count; i++)
        if (!are_alike(a->runs[i], b->runs[i]) || a->runs[i].offset != b->runs[i].offset ||
            a->runs[i].size != b->runs[i].size)
            return false;
    return true;
}

bool type_is_a(const struct type *actual, const struct type *wanted)
{
    if (actual->shape == wanted->shape || actual->size <= wanted->size)
        return actual->shape == wanted->shape;
    size_t count = 0;
    for (; count < actual->run_count && actual->runs[count].offset < wanted->size; count++) {
        struct dg_field_ run = actual->runs[count];
        if (count == wanted->run_count || !are_alike(run, wanted->runs[count]) ||
            run.offset != wanted->runs[count].offset ||
            min_size(run.size, wanted->size - run.offset) != wanted->runs[count].size)
            return false;
    }
    return count == wanted->run_count;
}

/* A descriptor in a header is repeated in every file that includes it. They all get one tag. */
static const struct type *intern(struct type *type)
{
    type->tag = type->shape = next_tag;
    for (unsigned tag = FIRST_TYPE_TAG; tag < next_tag; tag++) {
        struct type *other = types[tag];
        if (!have_same_shape(type, other))
            continue;
        bool fits = other->lost_assign ? type->assign != NULL : type->assign == other->assign;
        if (fits && strcmp(type->name, other->name) == 0) {
            other->assign = type->assign;
            other->lost_assign = false;
            return other;
        }
        type->shape = other->shape;
    }
    if (!types)
        types = meta_alloc((LAST_TAG + 1) * sizeof(struct type *));
    if (!types || type->tag > LAST_TAG) {
        WARN_ONCE("there is no room for the type %s; at most %d can be in use", type->name,
                  LAST_TAG - FIRST_TYPE_TAG + 1);
        return NULL;
    }
    types[type->tag] = type;
    next_tag++;
    return type;
}

static void set_tag(struct dg_type_ *descriptor, unsigned tag, bool needs_call)
{
    __atomic_store_n(&descriptor->tag, (uint16_t)(needs_call ? tag | TAG_NEEDS_CALL : tag),
                     __ATOMIC_RELEASE);
}

void type_expect_empty(unsigned tag)
{
    if (!type_with_tag(tag) || types[tag]->has_been_empty)
        return;
    types[tag]->has_been_empty = true;
    for (const struct wordmap_entry *item = NULL; (item = wordmap_after(&descriptors, item));)
        if (item->value == tag)
            set_tag((struct dg_type_ *)item->key, tag, true);
}

void types_forget_library(struct range library)
{
    for (unsigned tag = FIRST_TYPE_TAG; tag < next_tag; tag++) {
        if (range_contains(library, (uintptr_t)types[tag]->assign)) {
            types[tag]->assign = NULL;
            types[tag]->lost_assign = true;
        }
    }
    for (struct wordmap_entry *item = NULL; (item = wordmap_after(&descriptors, item));) {
        if (range_contains(library, item->key)) {
            wordmap_remove(&descriptors, item);
            item = NULL;
        }
    }
}

static NOINLINE const struct type *learn(struct dg_type_ *descriptor, const struct origin *origin)
{
    bool is_in_module = unload_watch((uintptr_t)descriptor);
    unload_watch((uintptr_t)descriptor->assign);
    if (descriptor->assign)
        procedures_in_use = true;
    const struct type *known = NULL;
    struct api_fault fault;
    fault.found = false;
    {
        ZONES_LOCKED;
        struct type *type = copy(descriptor);
        if (type && check_handles(type, &fault))
            known = intern(type);
        if (known != type)
            meta_free(type, record_size(descriptor));
        if (known) {
            bool is_listed =
                is_in_module && wordmap_set(&descriptors, (uintptr_t)descriptor, known->tag);
            set_tag(descriptor, known->tag, known->has_been_empty || !is_listed);
        }
    }
    if (!known)
        errno = fault.found ? EINVAL : ENOMEM;
    fault_raise(&fault, origin);
    return known;
}

const struct type *type_for(struct dg_type_ *descriptor, const struct origin *origin)
{
    unsigned tag = __atomic_load_n(&descriptor->tag, __ATOMIC_ACQUIRE);
    const struct type *type = tag == DG_NO_TAG_ ? NULL : type_with_tag(tag & LAST_TAG);
    return type ? type : learn(descriptor, origin);
}

EXPORT const char *dg_type_name(dg_handle h)
{
    const struct type *type = has_block(state_of(h)) ? type_of(h) : NULL;
    return type ? type->name : NULL;
}

static NOINLINE void *mismatch(dg_handle h, const struct dg_type_ *wanted,
                               const struct origin *origin)
{
    const struct type *actual = type_of(h);
    struct api_fault fault;
    if (actual && size_of(h) > 0)
        fault_set(&fault, ERROR_TYPE_MISMATCH, h, "it holds %s, not %s", actual->name,
                  wanted->name);
    else if (actual)
        fault_set(&fault, ERROR_TYPE_MISMATCH, h, "it is an empty array, so it holds no %s",
                  wanted->name);
    else
        fault_set(&fault, ERROR_TYPE_MISMATCH, h, "it is too small for the %zu bytes of %s",
                  wanted->size, wanted->name);
    return fault_raise_for_access(&fault, wanted->size, origin);
}

EXPORT void *dg_as_other_(dg_handle h, struct dg_type_ *type, DG_SITE_PARAMETERS_)
{
    const struct origin *origin = MACRO_ORIGIN(API_UNNAMED);
    if (!has_block(state_of(h))) {
        struct api_fault fault;
        fault_set_stale(&fault, h);
        return fault_raise_for_access(&fault, type->size, origin);
    }
    const struct type *actual = type_of(h);
    const struct type *wanted = actual ? type_for(type, origin) : NULL;
    bool usable = (!wanted || type_is_a(actual, wanted)) && size_of(h) >= type->size;
    return usable ? (void *)address_of(h) : mismatch(h, type, origin);
}

bool type_check_for_kill(dg_handle h, struct dg_type_ *wanted, const struct origin *origin)
{
    const struct type *actual = is_live(state_of(h)) ? type_of(h) : NULL;
    const struct type *known = actual ? type_for(wanted, origin) : NULL;
    bool is_too_small = !actual && is_live(state_of(h)) && size_of(h) - 1 < wanted->size - 1;
    if (!is_too_small && (!known || type_is_a(actual, known)))
        return true;
    mismatch(h, wanted, origin);
    return false;
}
